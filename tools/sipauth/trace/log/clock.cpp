#include "trace/log/clock.hpp"

#include <utility>

#include "base/ascii.hpp"

namespace sipauth::trace {
namespace {

// In `shape`, a 9 stands for any digit.
bool starts_with_shape(std::string_view text, std::string_view shape) {
  return std::ranges::equal(text.substr(0, shape.size()), shape, [](char c, char wanted) {
    return wanted == '9' ? detail::is_digit(c) : c == wanted;
  });
}

int value_of_digits(std::string_view digits) {
  int value = 0;
  for (const char digit : digits) value = value * 10 + (digit - '0');
  return value;
}

std::optional<std::chrono::milliseconds> time_of_day(std::string_view text) {
  using namespace std::chrono;
  constexpr std::string_view shape = "99:99:99";
  if (!starts_with_shape(text, shape)) return std::nullopt;
  const hours hour(value_of_digits(text.substr(0, 2)));
  const minutes minute(value_of_digits(text.substr(3, 2)));
  const seconds second(value_of_digits(text.substr(6, 2)));
  if (hour >= 24h || minute >= 60min || second > 60s) return std::nullopt;
  const std::string_view rest = text.substr(shape.size());
  for (const std::string_view fraction : {".999", ",999", ":999"}) {
    if (starts_with_shape(rest, fraction))
      return hour + minute + second + milliseconds(value_of_digits(rest.substr(1, 3)));
  }
  // A MAC address or an IPv6 address goes on.
  if (rest.starts_with(':') && rest.size() > 1 && !detail::is_blank(rest[1])) return std::nullopt;
  return hour + minute + second;
}

// A log's own stamps stand in about one column. Others are trusted if they are close in time.
std::optional<std::chrono::milliseconds> time_between(const Stamp& earlier, const Stamp& later) {
  using namespace std::chrono_literals;
  constexpr std::size_t leeway = 4;
  auto passed = later.since_midnight - earlier.since_midnight;
  if (passed < -1h) passed += 24h;
  const bool is_aligned =
      later.column <= earlier.column + leeway && earlier.column <= later.column + leeway;
  return is_aligned || abs(passed) < 1min ? std::optional(passed) : std::nullopt;
}

}  // namespace

std::optional<Stamp> find_stamp(std::string_view line) {
  constexpr std::size_t reach = 96;
  const std::string_view start = line.substr(0, reach);
  for (auto colon = start.find(':', 2); colon != detail::npos; colon = start.find(':', colon + 1)) {
    const std::size_t column = colon - 2;
    const char before = column == 0 ? ' ' : line[column - 1];
    if (before == ':' || (detail::is_alphanumeric(before) && before != 'T')) continue;
    if (const auto time = time_of_day(line.substr(column))) return Stamp{column, *time};
  }
  return std::nullopt;
}

std::optional<Time> LogClock::read(std::string_view line) {
  const auto stamp = find_stamp(line);
  if (!stamp) return std::nullopt;
  // These tell when a firmware was built, or what another machine's clock says.
  for (const std::string_view header : {"Agent:", "Server:", "Date:"}) {
    if (line.substr(0, stamp->column).find(header) != detail::npos) return std::nullopt;
  }
  auto passed = time_between(last_.value_or(*stamp), *stamp);
  if (!passed && stray_) passed = time_between(*stray_, *stamp);
  stray_ = passed ? std::nullopt : stamp;
  if (!passed) return std::nullopt;
  last_ = stamp;
  return now_ += *passed;
}

}  // namespace sipauth::trace
