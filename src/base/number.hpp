#pragma once

#include <charconv>
#include <optional>
#include <string_view>

namespace sipauth::detail {

/// None unless all of the text is one number that fits the type.
template <typename Number>
std::optional<Number> whole_number(std::string_view text, int base = 10) noexcept {
  Number number = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, number, base);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  return number;
}

}  // namespace sipauth::detail
