#pragma once

#include <functional>
#include <string_view>

#include "trace/trace.hpp"

namespace sipauth::trace {

struct Line {
  std::string_view text{};
  /// CRLF, LF or CR. Empty at the end of the input.
  std::string_view end{};
  std::size_t number = 0;
  /// Whether it went on past max_message. The rest is dropped.
  bool too_long = false;
  /// Whether it is the rest of a line that the log's last record broke off.
  bool resumes_record = false;
};

/// The line that grep puts where it leaves lines out.
inline constexpr std::string_view left_out_mark = "--";

using OnLine = std::function<void(const Line&)>;

/// Hands on the lines of a text that stood on line `number`. An empty text is one line.
void split_lines(std::string_view text, std::size_t number, const OnLine& on_line);

/// Reads UTF-8 or UTF-16 a line at a time.
Result<void> for_each_line(const Input& input, const OnLine& on_line);

}  // namespace sipauth::trace
