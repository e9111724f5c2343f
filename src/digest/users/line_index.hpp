#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "base/bytes.hpp"

namespace sipauth::detail {

using IndexKey = std::uint32_t;
using LineNumber = std::uint32_t;
inline constexpr LineNumber no_line = std::numeric_limits<LineNumber>::max();

/// From keys to the numbers of lines. Keys are hashes, and may repeat. It is one flat array, where
/// std::unordered_multimap would take several times the room.
///
/// A Slot has a `key`, a `line` that starts as no_line, and a constant `most_percent_used`.
template <typename Slot>
class LineIndex {
 public:
  using Key = IndexKey;
  using Line = LineNumber;

  [[nodiscard]] std::size_t size() const { return size_; }

  /// The first slot under this key that `is_wanted` accepts, or null.
  template <typename Test>
  [[nodiscard]] const Slot* find(Key key, Test is_wanted) const {
    for (std::size_t at = home(key); slots_[at].line != no_line; at = next(at)) {
      if (slots_[at].key == key && is_wanted(slots_[at])) return &slots_[at];
    }
    return nullptr;
  }

  /// After this, adding that many allocates nothing.
  void make_room(std::size_t more) {
    const std::size_t needed = slots_for(size_ + more);
    if (needed > slots_.size()) resize(std::max(needed, 2 * slots_.size()));
  }

  void shrink_to_fit() { resize(slots_for(size_)); }

  void add(const Slot& slot) {
    make_room(1);
    place(slot);
    ++size_;
  }

  /// The pair must have been added.
  void remove(Key key, Line line) {
    std::size_t at = home(key);
    while (slots_[at].key != key || slots_[at].line != line) at = next(at);
    slots_[at] = {};
    --size_;
    // The gap would hide those that were placed past it.
    for (at = next(at); slots_[at].line != no_line; at = next(at))
      place(std::exchange(slots_[at], {}));
  }

  /// Gives each line the number that `numbers` has for it.
  void renumber(const std::vector<Line>& numbers) {
    for (Slot& slot : slots_) {
      if (slot.line != no_line) slot.line = numbers[slot.line];
    }
  }

 private:
  static std::size_t slots_for(std::size_t count) {
    return static_cast<std::size_t>(std::uint64_t{count} * 100 / Slot::most_percent_used) + 1;
  }

  void resize(std::size_t size) {
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(size))) {
      if (slot.line != no_line) place(slot);
    }
  }

  [[nodiscard]] std::size_t home(Key key) const {
    return static_cast<std::size_t>(std::uint64_t{key} * slots_.size() >> 32U);
  }
  [[nodiscard]] std::size_t next(std::size_t at) const {
    return at + 1 == slots_.size() ? 0 : at + 1;
  }

  void place(const Slot& slot) {
    std::size_t at = home(slot.key);
    while (slots_[at].line != no_line) at = next(at);
    slots_[at] = slot;
  }

  std::vector<Slot> slots_ = std::vector<Slot>(16);
  std::size_t size_ = 0;
};

}  // namespace sipauth::detail
