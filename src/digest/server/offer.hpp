#pragma once

#include <cstdint>
#include <span>

#include "sipauth/algorithm.hpp"

namespace sipauth::detail {

/// A set of algorithms, hashes or qops, a bit each, as a nonce carries it.
template <typename Enum>
struct EnumSet {
  std::uint8_t bits = 0;

  static constexpr EnumSet of(std::span<const Enum> values) {
    EnumSet set;
    for (const Enum value : values) set.add(value);
    return set;
  }
  constexpr void add(Enum value) { bits |= bit(value); }
  [[nodiscard]] constexpr bool has(Enum value) const { return (bits & bit(value)) != 0; }
  bool operator==(const EnumSet&) const = default;

 private:
  static constexpr std::uint8_t bit(Enum value) {
    return static_cast<std::uint8_t>(1U << static_cast<unsigned>(value));
  }
};

/// What a challenge offered.
struct Offer {
  EnumSet<Algorithm> algorithms{};
  EnumSet<Qop> qops{};

  bool operator==(const Offer&) const = default;
};

}  // namespace sipauth::detail
