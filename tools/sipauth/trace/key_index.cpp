#include "trace/key_index.hpp"

#include <utility>

namespace sipauth::trace {

std::size_t KeyIndex::home_of(Key key) const {
  const std::uint64_t mixed = static_cast<std::uint64_t>(key) * 0x9e3779b97f4a7c15;
  return static_cast<std::uint32_t>(mixed >> 32U) & (slots_.size() - 1);
}

std::size_t KeyIndex::slot_for(Key key) const {
  std::size_t slot = home_of(key);
  while (slots_[slot].position != none && slots_[slot].key != key) slot = after(slot);
  return slot;
}

void KeyIndex::insert(Key key, Position position) {
  if (++count_ > slots_.size() / 4 * 3) {
    const auto old = std::exchange(slots_, std::vector<Slot>(2 * slots_.size()));
    for (const Slot& slot : old) {
      if (slot.position != none) slots_[slot_for(slot.key)] = slot;
    }
  }
  slots_[slot_for(key)] = {key, position};
}

// A search stops at a free slot, so those behind the new one are put in again.
void KeyIndex::erase(Key key) {
  --count_;
  const std::size_t freed = slot_for(key);
  slots_[freed] = {};
  for (std::size_t slot = after(freed); slots_[slot].position != none; slot = after(slot)) {
    const Slot moved = std::exchange(slots_[slot], {});
    slots_[slot_for(moved.key)] = moved;
  }
}

}  // namespace sipauth::trace
