#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/algorithm.hpp"
#include "sipauth/export.h"
#include "sipauth/nonce_count.hpp"
#include "sipauth/result.hpp"

// Reading and writing header values. The structs hold text unescaped and without quotes.
//
// Reading takes what RFC 3261 §25 and RFC 7616 allow, and also any letter case, quoted tokens,
// unquoted strings, and stray white space or commas. Unknown parameters are skipped. Another
// scheme, algorithm or qop is Errc::not_understood. Writing gives the strict form only, and refuses
// a value with CR, LF or NUL as Errc::unsafe_value.
namespace sipauth {

/// A WWW-Authenticate or Proxy-Authenticate value (RFC 7616 §3.3).
struct Challenge {
  std::string realm{};
  std::string nonce{};
  /// None means that the parameter is absent, which stands for MD5.
  std::optional<Algorithm> algorithm{};
  /// The known options among those offered. Empty means that the parameter is absent.
  std::vector<Qop> qops{};
  std::optional<std::string> opaque{};
  std::optional<std::string> domain{};
  bool stale = false;
  /// `charset=UTF-8`.
  bool utf8 = false;
  bool userhash = false;

  bool operator==(const Challenge&) const = default;
};

/// An Authorization or Proxy-Authorization value (RFC 7616 §3.4).
struct Credentials {
  /// With `userhash`, the hash of the name.
  std::string username{};
  std::string realm{};
  std::string nonce{};
  std::string uri{};
  /// Empty before the first challenge (RFC 8760 §2.7).
  std::string response{};
  /// None means that the parameter is absent, which stands for MD5.
  std::optional<Algorithm> algorithm{};
  /// None is the RFC 2069 form. `nc` and `cnonce` without qop are read as auth (RFC 8760 §2.6).
  /// One of the two alone is no part of the digest, and is dropped.
  std::optional<Qop> qop{};
  /// An `nc` of more or fewer than eight digits is read by its value. Server hashes it as sent.
  std::optional<NonceCount> nonce_count{};
  std::optional<std::string> cnonce{};
  std::optional<std::string> opaque{};
  bool userhash = false;
  /// The name travels as `username*` (RFC 5987), and must be UTF-8.
  bool extended_username = false;

  bool operator==(const Credentials&) const = default;
};

/// An Authentication-Info or Proxy-Authentication-Info value (RFC 7616 §3.5).
struct AuthenticationInfo {
  std::optional<std::string> nextnonce{};
  std::optional<Qop> qop{};
  std::optional<std::string> rspauth{};
  std::optional<std::string> cnonce{};
  std::optional<NonceCount> nonce_count{};

  bool operator==(const AuthenticationInfo&) const = default;
};

SIPAUTH_API Result<Challenge> parse_challenge(std::string_view value);
SIPAUTH_API Result<Credentials> parse_credentials(std::string_view value);
SIPAUTH_API Result<AuthenticationInfo> parse_authentication_info(std::string_view value);

SIPAUTH_API Result<std::string> to_header_value(const Challenge& challenge);
SIPAUTH_API Result<std::string> to_header_value(const Credentials& credentials);
SIPAUTH_API Result<std::string> to_header_value(const AuthenticationInfo& info);

}  // namespace sipauth
