#include "digest/phones/budgets.hpp"

#include <algorithm>

namespace sipauth::detail {
namespace {

using DebtorBits = BitField<41, 23>;
using RefusedBit = BitField<40, 1>;
// When the debt is paid off, in milliseconds.
using PaidOffBits = BitField<0, 40>;

// A debt looks this much too large at most, after the clock was set back. More is no debt at all.
constexpr std::uint64_t clock_step = 3'600'000;

std::uint64_t ticks_of(Time time) {
  return static_cast<std::uint64_t>(time.time_since_epoch().count());
}

bool is_debt_of(std::uint64_t word, std::uint64_t key) {
  return DebtorBits::of(word) == DebtorBits::of(key);
}

std::uint64_t with_paid_off(std::uint64_t word, std::uint64_t time) {
  return (word & ~PaidOffBits::largest) | PaidOffBits::with(time);
}

}  // namespace

Budgets::Budgets(std::span<Line> lines, const GuessBudget& budget) noexcept
    : lines_(lines),
      interval_(static_cast<std::uint64_t>(std::chrono::milliseconds(budget.interval).count())),
      largest_debt_(budget.at_first * interval_) {}

Word* Budgets::word_of(std::uint64_t key) const noexcept {
  for (Word& word : line_for(lines_, key).words) {
    if (is_debt_of(word.load(std::memory_order_relaxed), key)) return &word;
  }
  return nullptr;
}

std::uint64_t Budgets::debt_of(std::uint64_t word, Time now) const noexcept {
  const std::uint64_t debt = PaidOffBits::of(word - ticks_of(now));
  return debt <= largest_debt_ + clock_step ? debt : 0;
}

std::chrono::milliseconds Budgets::wait(std::uint64_t key, Time now) const noexcept {
  const Word* word = word_of(key);
  const std::uint64_t value = word != nullptr ? word->load(std::memory_order_relaxed) : 0;
  const std::uint64_t after = (is_debt_of(value, key) ? debt_of(value, now) : 0) + interval_;
  return std::chrono::milliseconds(after - std::min(after, largest_debt_));
}

bool Budgets::pay(std::uint64_t key, Time now) const noexcept {
  for (;;) {
    // From one reading, so that workers which bring the same new key pick the same word for it.
    Word* word = nullptr;
    std::uint64_t value = 0;
    for (Word& other : line_for(lines_, key).words) {
      const std::uint64_t seen = other.load(std::memory_order_relaxed);
      if (word != nullptr && !is_debt_of(seen, key) && debt_of(seen, now) >= debt_of(value, now))
        continue;
      word = &other;
      value = seen;
      if (is_debt_of(seen, key)) break;
    }
    const std::uint64_t debt = is_debt_of(value, key) ? debt_of(value, now) : 0;
    if (debt + interval_ > largest_debt_) return false;
    const std::uint64_t entry = debt > 0 ? value : DebtorBits::with(DebtorBits::of(key));
    if (word->compare_exchange_weak(value, with_paid_off(entry, ticks_of(now) + debt + interval_)))
      return true;
  }
}

void Budgets::refund(std::uint64_t key, Time now) const noexcept {
  Word* word = word_of(key);
  if (word == nullptr) return;
  for (std::uint64_t value = word->load(std::memory_order_relaxed); is_debt_of(value, key);) {
    const std::uint64_t debt = debt_of(value, now);
    const std::uint64_t paid_off = ticks_of(now) + debt - std::min(debt, interval_);
    if (word->compare_exchange_weak(value, with_paid_off(value, paid_off))) return;
  }
}

bool Budgets::note_refusal(std::uint64_t key) const noexcept {
  Word* word = word_of(key);
  if (word == nullptr) return true;
  // Read first, so that a flood writes nothing.
  return RefusedBit::of(word->load(std::memory_order_relaxed)) == 0 &&
         RefusedBit::of(word->fetch_or(RefusedBit::with(1))) == 0;
}

}  // namespace sipauth::detail
