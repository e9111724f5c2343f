#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

namespace sipauth::detail {

/// From keys to the numbers of lines. Keys are hashes, and may repeat. It is one flat array of
/// eight bytes a slot, where std::unordered_multimap would take five times the room.
class LineIndex {
 public:
  using Key = std::uint32_t;
  using Line = std::uint32_t;

  [[nodiscard]] std::size_t size() const { return size_; }

  /// The first line under this key that `is_wanted` accepts.
  template <typename Test>
  [[nodiscard]] std::optional<Line> find(Key key, Test is_wanted) const {
    for (std::size_t at = home(key); slots_[at].line != none; at = next(at)) {
      if (slots_[at].key == key && is_wanted(slots_[at].line)) return slots_[at].line;
    }
    return std::nullopt;
  }

  /// After this, adding that many allocates nothing.
  void make_room(std::size_t more) {
    const std::size_t needed = (size_ + more) * 3 / 2 + 1;
    if (needed <= slots_.size()) return;
    const std::size_t size = needed > 2 * slots_.size() ? needed : 2 * slots_.size();
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(size))) {
      if (slot.line != none) place(slot);
    }
  }

  void add(Key key, Line line) {
    make_room(1);
    place({key, line});
    ++size_;
  }

  /// The pair must have been added.
  void remove(Key key, Line line) {
    std::size_t at = home(key);
    while (slots_[at].key != key || slots_[at].line != line) at = next(at);
    slots_[at] = {};
    --size_;
    // The gap would hide those that were placed past it.
    for (at = next(at); slots_[at].line != none; at = next(at))
      place(std::exchange(slots_[at], {}));
  }

  /// Gives each line the number that `numbers` has for it.
  void renumber(const std::vector<Line>& numbers) {
    for (Slot& slot : slots_) {
      if (slot.line != none) slot.line = numbers[slot.line];
    }
  }

 private:
  static constexpr Line none = std::numeric_limits<Line>::max();

  struct Slot {
    Key key = 0;
    Line line = none;
  };

  [[nodiscard]] std::size_t home(Key key) const {
    return static_cast<std::size_t>(std::uint64_t{key} * slots_.size() >> 32U);
  }
  [[nodiscard]] std::size_t next(std::size_t at) const {
    return at + 1 == slots_.size() ? 0 : at + 1;
  }

  void place(const Slot& slot) {
    std::size_t at = home(slot.key);
    while (slots_[at].line != none) at = next(at);
    slots_[at] = slot;
  }

  std::vector<Slot> slots_ = std::vector<Slot>(16);
  std::size_t size_ = 0;
};

}  // namespace sipauth::detail
