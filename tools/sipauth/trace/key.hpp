#pragma once

#include <cstddef>
#include <functional>
#include <initializer_list>
#include <string_view>

namespace sipauth::trace {

/// Stands for some texts, so that a table's keys take no room.
enum class Key : std::size_t {};

inline Key key_of(std::initializer_list<std::string_view> parts) {
  std::size_t key = 0;
  for (const std::string_view part : parts)
    key = key * 1'000'003 + std::hash<std::string_view>()(part);
  return Key{key};
}

/// Stands for both, in this order.
inline Key operator+(Key first, Key second) {
  return Key{(static_cast<std::size_t>(first) + 1) * 0x9e3779b97f4a7c15 ^
             static_cast<std::size_t>(second)};
}

}  // namespace sipauth::trace
