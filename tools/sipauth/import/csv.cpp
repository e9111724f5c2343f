#include "import/csv.hpp"

#include <algorithm>

#include "base/ascii.hpp"

namespace sipauth::tool {
namespace {

Result<CsvCell> take_csv_cell(std::string_view& rest, CsvDialect dialect) {
  const auto take_bare = [&] {
    const std::string_view bare(rest.begin(), std::ranges::find_if(rest, [&](char c) {
                                  return c == dialect.separator || detail::is_line_break(c);
                                }));
    rest.remove_prefix(bare.size());
    return bare;
  };
  const std::size_t start = rest.find_first_not_of(' ');
  if (start == detail::npos || rest[start] != dialect.quote)
    return CsvCell{detail::WipedText(take_bare())};

  CsvCell cell{.quoted = true};
  rest.remove_prefix(start);
  // A doubled quote ends one run and starts the next.
  for (bool is_first = true; rest.starts_with(dialect.quote); is_first = false) {
    const std::size_t end = rest.find(dialect.quote, 1);
    if (end == detail::npos) return Error{Errc::malformed, "a quote is never closed"};
    cell.text.append(is_first ? rest.substr(1, end - 1) : rest.substr(0, end));
    rest.remove_prefix(end + 1);
  }
  if (!detail::trim(take_bare()).empty())
    return Error{Errc::malformed,
                 "text follows a closing quote; a quote inside a cell must be doubled"};
  return cell;
}

}  // namespace

std::string_view take_csv_line(std::string_view& rest) {
  const std::string_view line(rest.begin(), std::ranges::find_if(rest, detail::is_line_break));
  rest.remove_prefix(line.size());
  // Windows makes CR CR LF of a CRLF that is written in text mode.
  for (const std::string_view end : {"\r\r\n", "\r\n", "\r", "\n"}) {
    if (!rest.starts_with(end)) continue;
    rest.remove_prefix(end.size());
    break;
  }
  return line;
}

Result<CsvRow> take_csv_row(std::string_view& rest, CsvDialect dialect) {
  CsvRow row;
  while (true) {
    auto cell = row.size() < max_csv_columns
                    ? take_csv_cell(rest, dialect)
                    : Error{Errc::too_large, "there are more than 16384 columns"};
    if (!cell || !rest.starts_with(dialect.separator)) {
      take_csv_line(rest);
      if (!cell) return cell.error();
      row.push_back(std::move(*cell));
      return row;
    }
    row.push_back(std::move(*cell));
    rest.remove_prefix(1);
  }
}

}  // namespace sipauth::tool
