#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "trace/key.hpp"

namespace sipauth::trace {

/// Maps keys to positions, in one array. With a node for each key, as in std::unordered_map, half
/// the time for a large trace would go into waiting for memory.
class KeyIndex {
 public:
  using Position = std::uint32_t;
  static constexpr Position none = UINT32_MAX;

  [[nodiscard]] Position find(Key key) const { return slots_[slot_for(key)].position; }
  /// For a key that it lacks.
  void insert(Key key, Position position);
  /// For a key that it has.
  void erase(Key key);

 private:
  struct Slot {
    Key key{};
    Position position = none;
  };

  [[nodiscard]] std::size_t home_of(Key key) const;
  [[nodiscard]] std::size_t after(std::size_t slot) const {
    return (slot + 1) & (slots_.size() - 1);
  }
  /// The one that holds the key, or else the free one that would.
  [[nodiscard]] std::size_t slot_for(Key key) const;

  /// Their number is a power of two, and a quarter or more are free.
  std::vector<Slot> slots_ = std::vector<Slot>(16);
  std::size_t count_ = 0;
};

}  // namespace sipauth::trace
