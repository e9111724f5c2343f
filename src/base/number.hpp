#pragma once

#include <charconv>
#include <optional>
#include <string_view>

namespace sipauth::detail {

/// None unless all of the text is one decimal number that fits the type.
template <typename Number>
std::optional<Number> whole_number(std::string_view text) noexcept {
  Number number = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, number);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  return number;
}

}  // namespace sipauth::detail
