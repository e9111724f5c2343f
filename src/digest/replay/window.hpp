#pragma once

#include <cstdint>

#include "sipauth/replay.hpp"

namespace sipauth::detail {

/// The counts used with one nonce: the highest, and a bit for each of the 32 below it.
struct Window {
  std::uint32_t highest = 0;
  std::uint32_t below = 0;

  /// Marks the count as used, if it is new.
  constexpr Recorded use(std::uint32_t count) {
    constexpr std::uint32_t width = 32;
    if (count > highest) {
      const std::uint32_t step = count - highest;
      const std::uint64_t with_highest = std::uint64_t{below} << 1U | 1U;
      below = step > width ? 0 : static_cast<std::uint32_t>(with_highest << (step - 1));
      highest = count;
      return Recorded::first_use;
    }
    if (count == highest) return Recorded::replay;
    if (highest - count > width) return Recorded::forgotten;
    const std::uint32_t bit = 1U << (highest - count - 1);
    if ((below & bit) != 0) return Recorded::replay;
    below |= bit;
    return Recorded::first_use;
  }
};

}  // namespace sipauth::detail
