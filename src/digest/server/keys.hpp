#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "base/wiped.hpp"
#include "sipauth/keys.hpp"

namespace sipauth::detail {

using Key = std::array<std::uint8_t, 32>;
/// Oldest first.
using KeyList = std::vector<Key, WipingAllocator<Key>>;

struct KeyRingAccess {
  static std::span<const Key> keys(const KeyRing& ring) noexcept;
  static KeyRing make(KeyList keys);
};

}  // namespace sipauth::detail
