#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/version.h"

namespace sipauth {

/// Who asks: a registrar or user agent (401, RFC 3261 §22.2), or a proxy (407, §22.3).
enum class HeaderKind : std::uint8_t { www, proxy };

constexpr int challenge_status(HeaderKind kind) noexcept {
  return kind == HeaderKind::www ? 401 : 407;
}
constexpr std::string_view challenge_header(HeaderKind kind) noexcept {
  return kind == HeaderKind::www ? "WWW-Authenticate" : "Proxy-Authenticate";
}
constexpr std::string_view credentials_header(HeaderKind kind) noexcept {
  return kind == HeaderKind::www ? "Authorization" : "Proxy-Authorization";
}
constexpr std::string_view info_header(HeaderKind kind) noexcept {
  return kind == HeaderKind::www ? "Authentication-Info" : "Proxy-Authentication-Info";
}

/// A header of a received message, in the caller's memory. The name may be in any letter case,
/// and the value may still be folded.
struct HeaderView {
  std::string_view name{};
  std::string_view value{};
};

/// A header to send, on a line of its own (RFC 3261 §7.3.1). It never holds CR, LF or NUL.
struct Header {
  std::string name{};
  std::string value{};

  operator HeaderView() const noexcept { return {name, value}; }
  bool operator==(const Header&) const = default;
};

/// Headers to send, in this order.
using Headers = std::vector<Header>;

/// A received response.
struct Response {
  int status = 0;
  /// Its headers in order: all of them, or only those about authentication.
  std::span<const HeaderView> headers{};
  std::string_view body{};
};

}  // namespace sipauth
