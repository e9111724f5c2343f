#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace sipauth::detail {

/// Four decimal numbers without leading zeros.
std::optional<std::uint32_t> parse_ipv4(std::string_view text) noexcept;

using Ipv6Address = std::array<std::uint16_t, 8>;

/// An address in any of the forms of RFC 4291 §2.2, without brackets or a zone.
std::optional<Ipv6Address> parse_ipv6(std::string_view text) noexcept;

}  // namespace sipauth::detail
