#include "registrar/log.hpp"

#include <unistd.h>

#include <string>

#include "base/text.hpp"
#include "registrar/log_writer.hpp"

namespace sipauth::tool {

void log(std::string_view line) {
  static LogWriter writer(STDERR_FILENO);
  writer.write(line);
}

void Warning::give(std::string_view text) {
  const auto now = std::chrono::steady_clock::now();
  if (last_ && now - *last_ < std::chrono::seconds(10)) {
    ++left_out_;
    return;
  }
  std::string line = "sipauth: " + detail::printable(text);
  if (left_out_ != 0) line += " (and " + std::to_string(left_out_) + " like it before)";
  log(line);
  last_ = now;
  left_out_ = 0;
}

}  // namespace sipauth::tool
