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
};

/// Reads UTF-8 or UTF-16 a line at a time. Of a line past max_message, the rest is dropped.
Result<void> for_each_line(const Input& input, const std::function<void(const Line&)>& on_line);

}  // namespace sipauth::trace
