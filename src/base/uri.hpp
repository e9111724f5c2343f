#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/wiped.hpp"

namespace sipauth::detail {

/// RFC 3323 §4.1.1.3.
inline constexpr std::string_view anonymous_uri = "sip:anonymous@anonymous.invalid";

/// Whether it has a scheme, and only characters that can stand between angle brackets.
bool is_absolute_uri(std::string_view text) noexcept;

/// The parts of a SIP or SIPS URI (RFC 3261 §19.1.1), still escaped, without their delimiters.
struct SipUri {
  bool secure = false;
  std::optional<std::string_view> user{};
  std::optional<std::string_view> password{};
  /// An IPv6 address keeps its brackets.
  std::string_view host{};
  std::optional<unsigned> port{};
  std::string_view parameters{};
  std::string_view headers{};
};

/// None for another scheme, or without a host or with a bad port.
std::optional<SipUri> parse_sip_uri(std::string_view text) noexcept;

/// A part of a URI with its %HH escapes as the bytes that they stand for.
std::string unescape_uri_part(std::string_view part);
/// The same for a password, of which it leaves no copy behind.
WipedText unescape_secret_uri_part(std::string_view part);

/// RFC 3261 §19.1.4, without allocating. URIs of other schemes must be the same after the scheme,
/// and those past 1,024 bytes or 64 parameters byte for byte.
bool uris_equivalent(std::string_view a, std::string_view b) noexcept;

}  // namespace sipauth::detail
