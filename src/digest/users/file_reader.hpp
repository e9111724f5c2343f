#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "base/text.hpp"
#include "base/wiped.hpp"
#include "digest/users/user_table.hpp"
#include "sipauth/result.hpp"

namespace sipauth::detail {

/// Fills a table from a users file that comes in pieces, so that the file is never held whole.
class UsersFileReader {
 public:
  explicit UsersFileReader(UserTable& users) : table_(users) {}

  /// A piece may end anywhere.
  Result<void> read(std::string_view piece);
  Result<void> finish();

 private:
  void take_mark();
  Result<void> read_lines(std::string_view bytes);
  Result<void> read_line(const Lines& lines);
  void end_comments();

  UserTable& table_;
  /// None until four bytes have come.
  std::optional<Encoding> encoding_;
  WipedText unread_;
  std::size_t lines_read_ = 0;
  /// A run of comments and empty lines, each with its end. They share one record.
  WipedText comments_;
};

}  // namespace sipauth::detail
