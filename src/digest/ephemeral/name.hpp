#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// "EXPIRY:user" or "EXPIRY:user@domain". The other order is not tried, since a telephone number
/// would pass for an expiry.
struct EphemeralName {
  enum class Validity : std::uint8_t { valid, expired, not_in_seconds, other_domain };

  /// None for an ordinary name.
  static std::optional<EphemeralName> parse(std::string_view name) noexcept;

  [[nodiscard]] Validity validity(std::string_view realm, Time now) const noexcept;

  /// None if it does not fit 32 bits, as a time in milliseconds does not.
  std::optional<Time> expires;
  /// With its domain, if it has one.
  std::string_view user;
};

}  // namespace sipauth::detail
