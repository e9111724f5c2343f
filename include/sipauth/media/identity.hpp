#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "sipauth/export.h"
#include "sipauth/header.hpp"
#include "sipauth/result.hpp"

namespace sipauth::media {

/// A party to a call, in canonical form (RFC 8224 §8).
struct Identity {
  enum class Kind : std::uint8_t { number, uri };

  Kind kind = Kind::uri;
  /// "12155550100" or "sip:alice@example.com".
  std::string value{};

  bool operator==(const Identity&) const = default;
};

/// A SIP user part is a number if it is 7 to 15 digits with separators, and starts with '+' or has
/// user=phone. A tel URI always is. No country code is added, and phone-context is dropped. A URI
/// of another scheme stays as it is.
SIPAUTH_API Result<Identity> canonical_identity(std::string_view uri);

/// A request to sign or to verify, in the caller's memory.
struct SipRequest {
  /// All of them, or at least From, To, Date, Content-Type and Identity. Compact names work.
  std::span<const HeaderView> headers{};
  /// The SDP, a multipart body with one application/sdp part, or a body without SDP, or none.
  std::string_view body{};
};

/// RFC 8225 §7. The compact form is the signature alone, and breaks if the Date is changed.
enum class PassportForm : std::uint8_t { full, compact };

}  // namespace sipauth::media
