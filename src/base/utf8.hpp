#pragma once

#include <cstddef>
#include <string_view>

namespace sipauth::detail {

constexpr bool is_surrogate(char32_t point) { return point >= 0xd800 && point <= 0xdfff; }

/// The code point of one whole UTF-8 sequence.
constexpr char32_t code_point(std::string_view sequence) {
  const auto lead = static_cast<unsigned char>(sequence[0]);
  char32_t point = sequence.size() == 1 ? lead : lead & (0x7fU >> sequence.size());
  for (const char c : sequence.substr(1)) point = point << 6U | (static_cast<char32_t>(c) & 0x3fU);
  return point;
}

constexpr std::size_t encoded_length(char32_t point) {
  if (point < 0x80) return 1;
  if (point < 0x800) return 2;
  return point < 0x10000 ? 3 : 4;
}

/// The length of the well-formed UTF-8 character that starts `text`, or 0.
std::size_t utf8_length(std::string_view text) noexcept;
bool is_utf8(std::string_view text) noexcept;

}  // namespace sipauth::detail
