#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>

#include "sipauth/replay.hpp"

namespace sipauth::detail {

/// Tags of recently accepted requests, each as 40 bits of the tag and 24 of the time. Losing one
/// is safe: its retransmission then counts as a replay.
class alignas(64) TagLine {
 public:
  static constexpr std::size_t size = 8;

  void add(std::uint64_t tag, Time now) noexcept {
    const std::uint64_t entry = entry_for(tag, now);
    while (true) {
      std::size_t place = 0;
      std::uint64_t oldest = 0;
      std::uint64_t oldest_age = 0;
      for (std::size_t i = 0; i < size; ++i) {
        const std::uint64_t word = entries_[i].load(std::memory_order_relaxed);
        const std::uint64_t age = word == 0 ? time_mask : apart(word, entry);
        const bool is_older = i == 0 || age > oldest_age;
        place = is_older ? i : place;
        oldest = is_older ? word : oldest;
        oldest_age = std::max(age, oldest_age);
      }
      // This fails if another worker has just chosen the same place.
      if (entries_[place].compare_exchange_strong(oldest, entry, std::memory_order_relaxed)) return;
    }
  }

  [[nodiscard]] bool has(std::uint64_t tag, Time now) const noexcept {
    const std::uint64_t entry = entry_for(tag, now);
    return std::ranges::any_of(entries_, [&](const auto& other) {
      const std::uint64_t word = other.load(std::memory_order_relaxed);
      return (word ^ entry) <= time_mask && apart(word, entry) <= window_ticks;
    });
  }

 private:
  // The time wraps after 48 days, far beyond any nonce's life.
  static constexpr std::chrono::milliseconds tick{250};
  static constexpr std::uint64_t time_mask = (1U << 24U) - 1;
  static constexpr std::uint64_t window_ticks = retransmission_window / tick;

  static std::uint64_t entry_for(std::uint64_t tag, Time now) {
    return (tag & ~time_mask) |
           (static_cast<std::uint64_t>(now.time_since_epoch() / tick) & time_mask);
  }

  // In ticks, either way round, since two workers may read the clock in one order and get here in
  // the other.
  static std::uint64_t apart(std::uint64_t a, std::uint64_t b) {
    return std::min((a - b) & time_mask, (b - a) & time_mask);
  }

  std::array<std::atomic<std::uint64_t>, size> entries_{};
};

}  // namespace sipauth::detail
