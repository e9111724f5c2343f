#include "registrar/log.hpp"

#include <array>
#include <cstdio>
#include <ctime>
#include <string>

#include "base/text.hpp"

namespace sipauth::tool {

void log(std::string_view line) {
  const std::time_t now = std::time(nullptr);
  std::tm utc{};
  std::array<char, 32> stamp{};
  const std::size_t size =
      std::strftime(stamp.data(), stamp.size(), "%FT%TZ ", gmtime_r(&now, &utc));
  const std::string text = std::string(stamp.data(), size).append(line).append("\n");
  // Not std::cerr, which stays silent for ever once the disk has been full.
  (void)std::fwrite(text.data(), 1, text.size(), stderr);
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
