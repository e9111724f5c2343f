#include "digest/phones/roster.hpp"

#include <algorithm>
#include <chrono>

#include "base/bytes.hpp"

namespace sipauth::detail {
namespace {

using UserBits = BitField<42, 22>;
using ThingBits = BitField<26, 16>;
using DayBits = BitField<14, 12>;
using MarkBits = BitField<6, 8>;
// Follows from the rest, to show damage.
using CheckBits = BitField<0, 6>;

constexpr std::uint64_t recent_days = 7;
// A user with so many entries makes room among those, and not among other people's.
constexpr std::size_t fair_share = 4;
constexpr std::uint64_t odd_factor = 0x9e3779b97f4a7c15;

std::uint64_t day_of(Time time) {
  return static_cast<std::uint64_t>(
      std::chrono::floor<std::chrono::days>(time).time_since_epoch().count());
}

// One more than the days since it was proved, so that a clock that went back a little gives 0.
std::uint64_t age_of(std::uint64_t word, Time now) { return DayBits::until(word, day_of(now) + 1); }

bool is_recent(std::uint64_t word, Time now) { return age_of(word, now) <= recent_days; }

std::uint64_t sealed(std::uint64_t word) {
  word &= ~CheckBits::largest;
  return word | word * odd_factor >> 58U;
}

bool belongs_to(std::uint64_t word, std::uint64_t user) {
  return word != 0 && UserBits::of(word) == UserBits::of(user);
}

}  // namespace

std::array<Line*, 2> Roster::lines_of(std::uint64_t user) const noexcept {
  return {&line_for(lines_, user), &line_for(lines_, user * odd_factor >> 32U)};
}

void Roster::prefetch(std::uint64_t user) const noexcept {
  for (const Line* line : lines_of(user)) prefetch_memory(line);
}

Roster::Place Roster::place_of(Key key) const noexcept {
  for (Line* line : lines_of(key.user)) {
    for (Word& word : line->words) {
      const std::uint64_t value = word.load(std::memory_order_relaxed);
      if (belongs_to(value, key.user) && ThingBits::of(value) == ThingBits::of(key.thing))
        return {&word, value};
    }
  }
  return {};
}

// A free word in the emptier of the two lines, or else the oldest entry.
Roster::Place Roster::room_for(Key key, Time now) const noexcept {
  Place free;
  Place oldest;
  Place oldest_own;
  std::size_t most_free = 0;
  std::size_t own = 0;
  const auto keep_older = [&](Place& kept, Place other) {
    if (kept.word == nullptr || age_of(other.value, now) > age_of(kept.value, now)) kept = other;
  };
  for (Line* line : lines_of(key.user)) {
    std::size_t free_here = 0;
    for (Word& word : line->words) {
      const Place place{&word, word.load(std::memory_order_relaxed)};
      if (place.value == 0 && ++free_here > most_free) {
        most_free = free_here;
        free = place;
      }
      keep_older(oldest, place);
      if (!belongs_to(place.value, key.user)) continue;
      keep_older(oldest_own, place);
      ++own;
    }
  }
  if (most_free > 0) return free;
  return own >= fair_share ? oldest_own : oldest;
}

std::optional<Roster::Entry> Roster::find(Key key, Time now) const noexcept {
  const std::uint64_t value = place_of(key).value;
  if (value == 0) return std::nullopt;
  return Entry{static_cast<Mark>(MarkBits::of(value)), is_recent(value, now)};
}

bool Roster::replace(Key key, Mark before, Mark mark, Time now) const noexcept {
  Place place = place_of(key);
  if (MarkBits::of(place.value) != before) return false;
  if (place.word == nullptr) place = room_for(key, now);
  const std::uint64_t value =
      sealed(UserBits::with(UserBits::of(key.user)) | ThingBits::with(ThingBits::of(key.thing)) |
             DayBits::with(day_of(now)) | MarkBits::with(mark));
  // Most logins change nothing, and then leave the page of a file clean.
  return value == place.value || place.word->compare_exchange_strong(place.value, value);
}

std::uint64_t Roster::remove(Mark mark, std::optional<std::uint64_t> user) const noexcept {
  std::uint64_t removed = 0;
  const auto sweep = [&](Line& line) {
    for (Word& word : line.words) {
      std::uint64_t value = word.load(std::memory_order_relaxed);
      const bool wanted = MarkBits::of(value) == mark && (!user || belongs_to(value, *user));
      if (wanted && word.compare_exchange_strong(value, 0)) ++removed;
    }
  };
  if (user) {
    for (Line* line : lines_of(*user)) sweep(*line);
  } else {
    std::ranges::for_each(lines_, sweep);
  }
  return removed;
}

std::array<std::uint64_t, 256> Roster::count_recent(Time now) const noexcept {
  std::array<std::uint64_t, 256> counts{};
  for (const Line& line : lines_) {
    for (const Word& word : line.words) {
      const std::uint64_t value = word.load(std::memory_order_relaxed);
      if (value != 0 && is_recent(value, now)) ++counts[static_cast<Mark>(MarkBits::of(value))];
    }
  }
  return counts;
}

bool Roster::is_intact() const noexcept {
  return std::ranges::all_of(lines_, [](const Line& line) {
    return std::ranges::all_of(line.words, [](const Word& word) {
      const std::uint64_t value = word.load(std::memory_order_relaxed);
      return value == sealed(value);
    });
  });
}

}  // namespace sipauth::detail
