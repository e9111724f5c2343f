#pragma once

#include <string>
#include <utility>
#include <vector>

#include "trace/log/lines.hpp"

namespace sipauth::trace {

/// Drops the copies in a log that has each line several times, as when two loggers write it.
class Echoes {
 public:
  explicit Echoes(OnLine on_line) : on_line_(std::move(on_line)) {}

  void add(const Line& line);

 private:
  void add_start_line(std::string_view prefix, std::string_view text);
  [[nodiscard]] std::string_view content_of(std::string_view line) const;

  OnLine on_line_;
  /// One for each copy of the last start line.
  std::vector<std::string> prefixes_;
  std::string last_;
  std::size_t copies_of_last_ = 0;
  /// Not counting copies.
  std::size_t lines_since_start_ = 0;
};

}  // namespace sipauth::trace
