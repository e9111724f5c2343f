#pragma once

#include <cstddef>
#include <set>
#include <string_view>
#include <vector>

#include "trace/log/lines.hpp"

namespace sipauth::trace {

/// Tells whether a log cuts its lines at a fixed width, as cut, pagers and syslog do. A line that
/// is cut is as wide as the widest, and has lost its CR.
class Margin {
 public:
  /// For each line as the file has it. The calls below are about the last of these.
  void add(const Line& line);

  void begin_message();
  /// For a line of the header with this index, which counts up from 0.
  void add_header(std::size_t index, bool is_authentication);

  /// Of the message's challenges and credentials, or of all its headers if it shows none.
  [[nodiscard]] Cut cut(bool head_is_open) const;

  /// Whether the margin has broken what pairs this message with others, or its method.
  [[nodiscard]] bool garbles(std::string_view text) const;

 private:
  struct Ending {
    std::size_t number = 0;
    std::size_t width = 0;
    bool has_cr = false;
    bool is_authentication = false;
  };

  [[nodiscard]] bool is_shared() const;

  std::size_t widest_ = 0;
  /// The names of the headers that are that wide. All other lines have the empty name.
  std::set<std::string_view> names_;
  Ending last_;
  Ending start_line_;
  std::vector<Ending> headers_;
};

}  // namespace sipauth::trace
