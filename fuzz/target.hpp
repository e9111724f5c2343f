#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

#include "base/ascii.hpp"
#include "sipauth/environment.hpp"
#include "sipauth/header.hpp"

namespace sipauth::fuzz {

/// Each target defines this.
void run(std::string_view input);

inline void require(bool holds, const char* property) {
  if (holds) return;
  std::fprintf(stderr, "broken: %s\n", property);
  std::abort();
}

/// The next field of a structured input. Fields end in '|', so that seeds can be read.
inline std::string field(std::string_view& input) {
  return std::string(detail::take_until(input, '|'));
}

inline unsigned choice(std::string_view& input) {
  if (input.empty()) return 0;
  const auto byte = static_cast<unsigned char>(input.front());
  input.remove_prefix(1);
  return byte;
}

inline void require_safe(std::string_view output) {
  require(output.find_first_of(std::string_view("\r\n\0", 3)) == std::string_view::npos,
          "no output holds CR, LF or NUL");
}

inline void require_safe(const Headers& headers) {
  for (const Header& header : headers) require_safe(header.value);
}

// Fixed, so that a finding can be repeated.
inline Time fixed_time() { return Time(std::chrono::hours(500'000)); }
inline void fixed_bytes(std::span<std::byte> out) { std::ranges::fill(out, std::byte{7}); }

}  // namespace sipauth::fuzz
