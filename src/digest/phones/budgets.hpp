#pragma once

#include <chrono>
#include <cstdint>
#include <span>

#include "base/bytes.hpp"
#include "digest/phones/line.hpp"
#include "sipauth/phones.hpp"

namespace sipauth::detail {

/// A budget of guesses for each key, kept as a debt: each guess adds an interval, and time pays it
/// off. A key without debt needs no entry, and the smallest debt makes room, so a flood of new keys
/// does not free one that is at its limit.
class Budgets {
 public:
  Budgets(std::span<Line> lines, const GuessBudget& budget) noexcept;

  /// A hint that this key is about to be used.
  void prefetch(std::uint64_t key) const noexcept { prefetch_memory<true>(&line_for(lines_, key)); }
  [[nodiscard]] std::chrono::milliseconds wait(std::uint64_t key, Time now) const noexcept;
  [[nodiscard]] bool pay(std::uint64_t key, Time now) const noexcept;
  void refund(std::uint64_t key, Time now) const noexcept;
  /// False if a refusal was noted already, and the key has been in debt ever since.
  [[nodiscard]] bool note_refusal(std::uint64_t key) const noexcept;

 private:
  [[nodiscard]] Word* word_of(std::uint64_t key) const noexcept;
  [[nodiscard]] std::uint64_t debt_of(std::uint64_t word, Time now) const noexcept;

  std::span<Line> lines_;
  // In milliseconds.
  std::uint64_t interval_;
  std::uint64_t largest_debt_;
};

}  // namespace sipauth::detail
