#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

namespace sipauth::tool {

/// Writes a line to standard error, as LogWriter does. Any thread may call it.
void log(std::string_view line);

/// For a warning that strangers can cause: it is logged at most once in ten seconds.
class Warning {
 public:
  void give(std::string_view text);

 private:
  std::optional<std::chrono::steady_clock::time_point> last_;
  std::uint64_t left_out_ = 0;
};

}  // namespace sipauth::tool
