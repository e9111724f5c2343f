#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

// The Date header: "Fri, 25 Sep 2015 19:12:25 GMT" (RFC 3261 §20.17), whatever the locale.
namespace sipauth::detail {

using Seconds = std::chrono::sys_seconds;

std::optional<Seconds> parse_date(std::string_view text);
std::string date_text(Seconds time);

inline bool is_fresh(Seconds time, Seconds now, std::chrono::seconds freshness) {
  return time >= now - freshness && time <= now + freshness;
}

}  // namespace sipauth::detail
