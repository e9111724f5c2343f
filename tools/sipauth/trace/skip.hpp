#pragma once

#include <string_view>

namespace sipauth::trace {

/// Why a part of a trace was not read. Each has a stable name, which is the enumerator's.
enum class Skip {
  cut_off,
  damaged,
  snapped,
  snapped_body,
  missing_fragment,
  broken_stream,
  tls,
  ipsec,
  vpn,
  sctp,
  link_type,
  unknown_wrapping,
  message_in_pieces,
  not_printed,
  unknown_layout,
  long_line,
  journal_blob,
  malformed_message,
};

/// What a skipped part can keep from us.
enum class Hides {
  nothing,
  /// Whole logins, but no message of one that is in the clear.
  logins,
  /// Any message.
  messages,
  /// So much that the rest proves nothing.
  everything,
};

struct SkipDescription {
  std::string_view name;
  Hides hides;
  std::string_view text;
};

const SkipDescription& describe(Skip skip);

/// Whether bytes that could not be read have SIP in them.
bool shows_sip(std::string_view bytes);
/// Whether SIP text, which may be broken, is part of a login.
bool shows_login(std::string_view text);

}  // namespace sipauth::trace
