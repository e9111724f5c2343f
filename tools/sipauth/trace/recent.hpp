#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "trace/key_index.hpp"

namespace sipauth::trace {

/// A table that stays within a number of bytes, by dropping what was put in longest ago.
template <typename Value>
class Recent {
 public:
  /// It must not change the table.
  using OnDrop = std::function<void(Value&)>;

  explicit Recent(std::size_t mebibytes, OnDrop on_drop = {})
      : budget_(mebibytes << 20U), on_drop_(std::move(on_drop)) {}

  [[nodiscard]] const Value* find(Key key) const {
    const Position at = index_.find(key);
    return at == none ? nullptr : &entries_[at].value;
  }

  std::optional<Value> take(Key key) {
    const Position at = index_.find(key);
    if (at == none) return std::nullopt;
    return std::move(unlink(at));
  }

  /// `heap_bytes` is what the value owns beyond its own size.
  void put(Key key, Value value, std::size_t heap_bytes = 0) {
    constexpr std::size_t share_of_index = 48;
    const std::size_t bytes = sizeof(Entry) + share_of_index + heap_bytes;
    take(key);
    while (oldest_ != none && used_ + bytes > budget_) drop(oldest_);
    if (free_.empty()) {
      free_.push_back(static_cast<Position>(entries_.size()));
      entries_.emplace_back();
    }
    const Position at = free_.back();
    free_.pop_back();
    Entry& entry = entries_[at];
    entry.key = key;
    entry.bytes = bytes;
    entry.older = newest_;
    entry.newer = none;
    entry.value = std::move(value);
    (newest_ == none ? oldest_ : entries_[newest_].newer) = at;
    newest_ = at;
    index_.insert(key, at);
    used_ += bytes;
  }

  template <typename Predicate>
  void drop_if(Predicate is_due) {
    for (Position next = oldest_; next != none;) {
      const Position at = std::exchange(next, entries_[next].newer);
      if (is_due(entries_[at].value)) drop(at);
    }
  }

  void drop_all() {
    while (oldest_ != none) drop(oldest_);
  }

 private:
  using Position = KeyIndex::Position;
  static constexpr Position none = KeyIndex::none;

  struct Entry {
    Key key{};
    std::size_t bytes = 0;
    Position older = none;
    Position newer = none;
    Value value{};
  };

  // The value stays in its free entry until the caller moves it out.
  Value& unlink(Position at) {
    Entry& entry = entries_[at];
    (entry.older == none ? oldest_ : entries_[entry.older].newer) = entry.newer;
    (entry.newer == none ? newest_ : entries_[entry.newer].older) = entry.older;
    index_.erase(entry.key);
    used_ -= entry.bytes;
    free_.push_back(at);
    return entry.value;
  }

  void drop(Position at) {
    Value value = std::move(unlink(at));
    if (on_drop_) on_drop_(value);
  }

  std::size_t budget_;
  std::size_t used_ = 0;
  OnDrop on_drop_;
  std::deque<Entry> entries_;
  std::vector<Position> free_;
  Position oldest_ = none;
  Position newest_ = none;
  KeyIndex index_;
};

}  // namespace sipauth::trace
