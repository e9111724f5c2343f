#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <string_view>

#include "sipauth/environment.hpp"

namespace sipauth::trace {

/// A time of day, such as 10:00:00.100, near the start of a line.
struct Stamp {
  std::size_t column;
  std::chrono::milliseconds since_midnight;
};

std::optional<Stamp> find_stamp(std::string_view line);

/// Tells how much time passes in a log. Dates are written in too many ways, and are not read.
class LogClock {
 public:
  /// None if the line does not tell.
  std::optional<Time> read(std::string_view line);

 private:
  std::optional<Stamp> last_;
  /// One that did not fit. It takes over if the next is like it.
  std::optional<Stamp> stray_;
  Time now_{};
};

}  // namespace sipauth::trace
