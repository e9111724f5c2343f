#include "media/identity/date.hpp"

#include <algorithm>
#include <array>
#include <cstdio>

#include "base/ascii.hpp"

namespace sipauth::detail {
namespace {

constexpr std::array day_names = {"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"};
constexpr std::array month_names = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                    "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

}  // namespace

std::optional<Seconds> parse_date(std::string_view text) {
  using namespace std::chrono;
  bool good = true;
  const auto number = [&](std::string_view digits, std::size_t most_digits, unsigned most) {
    unsigned value = 0;
    for (const char digit : digits) value = value * 10 + static_cast<unsigned>(digit - '0');
    good = good && !digits.empty() && digits.size() <= most_digits &&
           std::ranges::all_of(digits, is_digit) && value <= most;
    return good ? value : 0;
  };
  take_until(text, ',');
  text = trim(text);
  const day its_day(number(take_word(text), 2, 31));
  const std::string_view month_name = take_word(text);
  const auto* found = std::ranges::find_if(
      month_names, [&](const char* one) { return equals_ignore_case(one, month_name); });
  const year its_year(static_cast<int>(number(take_word(text), 4, 9999)));
  const year_month_day date(its_year, month(static_cast<unsigned>(found - month_names.begin() + 1)),
                            its_day);
  std::string_view clock = take_word(text);
  seconds time = hours(number(take_until(clock, ':'), 2, 23));
  time += minutes(number(take_until(clock, ':'), 2, 59));
  time += seconds(number(clock, 2, 59));
  if (!good || !date.ok() || !equals_ignore_case(text, "GMT")) return std::nullopt;
  return sys_days(date) + time;
}

std::string date_text(Seconds time) {
  using namespace std::chrono;
  const sys_days midnight = floor<days>(time);
  const year_month_day date(midnight);
  const auto second = static_cast<int>((time - midnight).count());
  std::array<char, 64> text{};
  std::snprintf(text.data(), text.size(), "%s, %02u %s %04d %02d:%02d:%02d GMT",
                day_names.at(weekday(midnight).c_encoding()), static_cast<unsigned>(date.day()),
                month_names.at(static_cast<unsigned>(date.month()) - 1),
                static_cast<int>(date.year()), second / 3600, second / 60 % 60, second % 60);
  return text.data();
}

}  // namespace sipauth::detail
