#pragma once

#include <string_view>

#include "trace/trace.hpp"

// The line with which a log introduces a message.
namespace sipauth::trace {

/// From "A -> B" (sngrep, ngrep), "A > B:" (tcpdump), or "from A" and "to B" (Asterisk, PJSIP,
/// FreeSWITCH, Linphone).
Ends ends_in(std::string_view heading);

/// Whether tcpdump starts a packet here: "10:00:00.000000 IP 192.0.2.1.5060 > 192.0.2.2.5060: ".
bool is_tcpdump_heading(std::string_view line);

/// Whether this heading of tcpdump's or ngrep's is that of TCP data on SIP's port for TLS.
bool heads_tls_data(std::string_view line);

/// Whether this is the row of a SIP message in the packet list of tshark or Wireshark.
bool is_tshark_summary(std::string_view line);

}  // namespace sipauth::trace
