#pragma once

#include <cstddef>
#include <functional>
#include <initializer_list>
#include <list>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <utility>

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

/// A table that stays within a number of bytes, by dropping what was put in longest ago.
template <typename Value>
class Recent {
 public:
  using OnDrop = std::function<void(Value&)>;

  explicit Recent(std::size_t mebibytes, OnDrop on_drop = {})
      : budget_(mebibytes << 20U), on_drop_(std::move(on_drop)) {}

  [[nodiscard]] const Value* find(Key key) const {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : &found->second->value;
  }

  std::optional<Value> take(Key key) {
    std::optional<Value> value;
    if (const auto found = index_.extract(key)) {
      value.emplace(std::move(found.mapped()->value));
      used_ -= found.mapped()->bytes;
      entries_.erase(found.mapped());
    }
    return value;
  }

  /// `heap_bytes` is what the value owns beyond its own size.
  template <typename From = Value>
  void put(Key key, From&& value, std::size_t heap_bytes = 0) {
    constexpr std::size_t bookkeeping = 72;
    const std::size_t bytes = sizeof(Entry) + bookkeeping + heap_bytes;
    const auto [slot, is_new] = index_.try_emplace(key);
    if (!is_new) {
      used_ -= slot->second->bytes;
      entries_.erase(slot->second);
    }
    slot->second = entries_.emplace(entries_.end(), key, bytes, std::forward<From>(value));
    used_ += bytes;
    while (entries_.size() > 1 && used_ > budget_) drop_oldest();
  }

  template <typename Predicate>
  void drop_if(Predicate is_due) {
    for (auto next = entries_.begin(); next != entries_.end();) {
      const Entry& entry = *next++;
      if (is_due(entry.value)) drop(entry.key);
    }
  }

  void drop_all() {
    while (!entries_.empty()) drop_oldest();
  }

 private:
  struct Entry {
    template <typename From>
    Entry(Key its_key, std::size_t size, From&& from)
        : key(its_key), bytes(size), value(std::forward<From>(from)) {}

    Key key;
    std::size_t bytes;
    Value value;
  };

  void drop(Key key) {
    if (auto value = take(key); value && on_drop_) on_drop_(*value);
  }

  void drop_oldest() { drop(entries_.front().key); }

  std::size_t budget_;
  std::size_t used_ = 0;
  OnDrop on_drop_;
  std::list<Entry> entries_;
  std::unordered_map<Key, typename std::list<Entry>::iterator> index_;
};

}  // namespace sipauth::trace
