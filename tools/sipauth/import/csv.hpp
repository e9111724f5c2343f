#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "base/wiped.hpp"
#include "sipauth/result.hpp"

namespace sipauth::tool {

struct CsvDialect {
  char separator = ',';
  char quote = '"';
};

struct CsvCell {
  /// Without its quotes. An unquoted cell keeps its blanks.
  detail::WipedText text{};
  bool quoted = false;
};
using CsvRow = std::vector<CsvCell>;

inline constexpr std::size_t max_csv_columns = 16384;

/// Takes one row (RFC 4180) off the front of `rest`. LF, CRLF and CR all end one. After an error,
/// which never repeats the text, `rest` starts at the next line.
Result<CsvRow> take_csv_row(std::string_view& rest, CsvDialect dialect);

/// Takes a line and its end off the front of `rest`, whatever quotes it has.
std::string_view take_csv_line(std::string_view& rest);

}  // namespace sipauth::tool
