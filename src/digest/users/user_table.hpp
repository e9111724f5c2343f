#pragma once

#include <cstddef>
#include <optional>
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
  /// Empty records among them stand for nothing.
  [[nodiscard]] std::span<const Record> records() const noexcept { return records_; }

  /// Null if there is no such user.
  [[nodiscard]] const Record* find(std::string_view realm, std::string_view name) const;
  [[nodiscard]] const Record* find_hashed(std::string_view realm, Hash hash,
                                          std::string_view userhash) const;

  /// Adds a user, or replaces one in its place.
  void set(Record user);
  bool remove(std::string_view realm, std::string_view name);

  /// For filling a new table: adds a comment or a user who is not there yet, and leaves the hashed
  /// names to one call of index_hashed_names() at the end, when their number is known.
  void append(Record record);
  void index_hashed_names();

 private:
  using Line = LineIndex::Line;

  [[nodiscard]] std::optional<Line> line_of(std::string_view realm, std::string_view name) const;
  void close_gaps();

  std::vector<Record> records_;
  std::size_t gaps_ = 0;
  LineIndex by_name_;
  LineIndex by_userhash_;
};

}  // namespace sipauth::detail
