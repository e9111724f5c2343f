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

/// Of a SIP, SIPS or tel URI. A user part is a number if the URI says user=phone or it starts with
/// '+', and it is made of digits and separators. No country code is added.
SIPAUTH_API Result<Identity> canonical_identity(std::string_view uri);

/// A request to sign or to verify, in the caller's memory.
struct SipRequest {
  /// All of them, or at least From, To, Date, Content-Type and Identity. Compact names work.
  std::span<const HeaderView> headers{};
  /// The SDP.
  std::string_view body{};
};

/// RFC 8225 §7. The compact form is the signature alone, and breaks if the Date is changed.
enum class PassportForm : std::uint8_t { full, compact };

}  // namespace sipauth::media
