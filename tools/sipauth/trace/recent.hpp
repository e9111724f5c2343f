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
    const auto found = index_.extract(key);
    if (!found) return std::nullopt;
    Entry entry = std::move(*found.mapped());
    entries_.erase(found.mapped());
    used_ -= entry.bytes;
    return std::move(entry.value);
  }

  /// `heap_bytes` is what the value owns beyond its own size.
  void put(Key key, Value value, std::size_t heap_bytes = 0) {
    constexpr std::size_t bookkeeping = 72;
    take(key);
    const std::size_t bytes = sizeof(Entry) + bookkeeping + heap_bytes;
    while (!entries_.empty() && used_ + bytes > budget_) drop_oldest();
    used_ += bytes;
    index_[key] = entries_.insert(entries_.end(), {key, bytes, std::move(value)});
  }

  void drop_all() {
    while (!entries_.empty()) drop_oldest();
  }

 private:
  struct Entry {
    Key key;
    std::size_t bytes;
    Value value;
  };

  void drop_oldest() {
    if (auto value = take(entries_.front().key); value && on_drop_) on_drop_(*value);
  }

  std::size_t budget_;
  std::size_t used_ = 0;
  OnDrop on_drop_;
  std::list<Entry> entries_;
  std::unordered_map<Key, typename std::list<Entry>::iterator> index_;
};

}  // namespace sipauth::trace
