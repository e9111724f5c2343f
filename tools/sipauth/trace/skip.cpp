#include "trace/skip.hpp"

#include <algorithm>
#include <array>

namespace sipauth::trace {
namespace {

// In the order of Skip.
// clang-format off
constexpr auto skip_descriptions = std::to_array<SkipDescription>({
  {"cut_off", Hides::logins, "the end of the input, which is cut off"},
  {"damaged", Hides::everything, "the rest of the file, which is damaged"},
  {"snapped", Hides::messages, "SIP datagrams cut short by the snapshot length (capture with -s 0)"},
  {"snapped_body", Hides::nothing, "SIP bodies cut short by the snapshot length (capture with -s 0)"},
  {"missing_fragment", Hides::messages, "SIP datagrams that lack a fragment (a filter on the port drops all but the first)"},
  {"broken_stream", Hides::messages, "SIP messages over TCP that are incomplete or unreadable"},
  {"tls", Hides::logins, "packets of TLS (decrypt them in Wireshark and export the PDUs, or give the server's log)"},
  {"ipsec", Hides::messages, "packets of IPsec ESP that are encrypted (capture inside the tunnel, or give the server's log)"},
  {"vpn", Hides::logins, "packets of WireGuard, OpenVPN or PPTP (capture inside the tunnel)"},
  {"sctp", Hides::messages, "packets of SIP over SCTP (export the PDUs with Wireshark)"},
  {"link_type", Hides::messages, "packets of a link type that is not known (export the PDUs with Wireshark)"},
  {"unknown_wrapping", Hides::messages, "packets that hold SIP in a wrapping that is not known (export the PDUs with Wireshark)"},
  {"message_in_pieces", Hides::messages, "messages that the log shows in pieces, which are left out (give the capture)"},
  {"not_printed", Hides::messages, "SIP packets that the sniffer shows only in brief or in hex (give the capture, or run tcpdump with -A)"},
  {"unknown_layout", Hides::messages, "lines of SIP that belong to no message that could be read"},
  {"long_line", Hides::everything, "the ends of lines longer than 1 MiB"},
  {"journal_blob", Hides::logins, "journal entries shown as blob data (run journalctl with --all)"},
  {"malformed_message", Hides::messages, "SIP messages that are malformed"},
});
// clang-format on
static_assert(skip_descriptions.size() == static_cast<std::size_t>(Skip::malformed_message) + 1);

}  // namespace

const SkipDescription& describe(Skip skip) {
  return skip_descriptions[static_cast<std::size_t>(skip)];
}

bool shows_sip(std::string_view bytes) { return bytes.find("SIP/2.0") != std::string_view::npos; }

bool shows_login(std::string_view text) {
  constexpr std::array marks = {
      "REGISTER sip", "uthenticate:", "uthorization:", "SIP/2.0 401", "SIP/2.0 403", "SIP/2.0 407"};
  const auto holds = [&](std::string_view mark) {
    return text.find(mark) != std::string_view::npos;
  };
  if (std::ranges::any_of(marks, holds)) return true;
  constexpr std::size_t longest_cseq = 32;
  text = text.substr(std::min(text.find("CSeq:"), text.size()), longest_cseq);
  return holds(" REGISTER");
}

}  // namespace sipauth::trace
