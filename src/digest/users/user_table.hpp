#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "digest/users/line_index.hpp"
#include "digest/users/record.hpp"

namespace sipauth::detail {

/// The users and comments of a file in their order, with the users indexed by name and by each
/// hash of the name (RFC 7616 §3.4.4).
class UserTable {
 public:
  [[nodiscard]] std::size_t size() const noexcept { return by_name_.size(); }
  /// A null stands where a user was removed.
  [[nodiscard]] std::span<const Record::Owner> records() const noexcept { return records_; }

  /// Null if there is no such user.
  [[nodiscard]] const Record* find(std::string_view realm, std::string_view name) const;
  [[nodiscard]] const Record* find_hashed(std::string_view realm, Hash hash,
                                          std::string_view userhash) const;

  /// Adds a user, or replaces one in its place.
  void set(Record::Owner user);
  bool remove(std::string_view realm, std::string_view name);

  /// For filling a new table: adds a comment or a user who is not there yet, and leaves the hashed
  /// names to one call of finish_indexes() at the end, when their number is known.
  void append(Record::Owner record);
  void finish_indexes();

 private:
  using Line = LineNumber;

  struct NameSlot {
    static constexpr unsigned most_percent_used = 66;
    IndexKey key = 0;
    Line line = no_line;
    /// The line's record, which saves each look-up a wait for memory.
    const Record* user = nullptr;
  };
  struct UserhashSlot {
    static constexpr unsigned most_percent_used = 80;
    IndexKey key = 0;
    Line line = no_line;
  };

  [[nodiscard]] const NameSlot* slot_of(std::string_view realm, std::string_view name) const;
  void close_gaps();

  std::vector<Record::Owner> records_;
  std::size_t gaps_ = 0;
  LineIndex<NameSlot> by_name_;
  LineIndex<UserhashSlot> by_userhash_;
};

}  // namespace sipauth::detail
