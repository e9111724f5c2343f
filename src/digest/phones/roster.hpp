#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "digest/phones/line.hpp"
#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// What logins have proved: for each user, a mark on each of a few things, such as User-Agents. All
/// of a user's entries are in the same two lines, so one subscriber cannot crowd out the rest.
class Roster {
 public:
  /// Two keyed hashes.
  struct Key {
    std::uint64_t user;
    std::uint64_t thing;
  };
  /// Never 0.
  using Mark = std::uint8_t;
  struct Entry {
    Mark mark;
    /// It was proved in the last seven days.
    bool is_recent;
  };

  explicit Roster(std::span<Line> lines) noexcept : lines_(lines) {}

  /// A hint that this user is about to be looked for.
  void prefetch(std::uint64_t user) const noexcept;
  [[nodiscard]] std::optional<Entry> find(Key key, Time now) const noexcept;
  /// Dates the entry today and gives it this mark, if its mark is still `before`, which is 0 for no
  /// entry. Where there is no room, the entry that was proved longest ago goes.
  [[nodiscard]] bool replace(Key key, Mark before, Mark mark, Time now) const noexcept;
  /// Removes the entries with this mark, of one user or of all, and tells how many they were.
  [[nodiscard]] std::uint64_t remove(Mark mark, std::optional<std::uint64_t> user) const noexcept;
  /// How many recent entries have each mark.
  [[nodiscard]] std::array<std::uint64_t, 256> count_recent(Time now) const noexcept;
  [[nodiscard]] bool is_intact() const noexcept;

 private:
  struct Place {
    Word* word = nullptr;
    std::uint64_t value = 0;
  };

  [[nodiscard]] std::array<Line*, 2> lines_of(std::uint64_t user) const noexcept;
  [[nodiscard]] Place place_of(Key key) const noexcept;
  [[nodiscard]] Place room_for(Key key, Time now) const noexcept;

  std::span<Line> lines_;
};

}  // namespace sipauth::detail
