#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/bytes.hpp"

// Hex for the hot path. libsodium's goes a byte at a time and costs as much as a hash; this has no
// branch or table that depends on the data either.
namespace sipauth::detail {

constexpr char hex_digit(std::uint8_t nibble) {
  return static_cast<char>(nibble + '0' + (static_cast<int>(nibble > 9) * ('a' - '0' - 10)));
}

/// Whether all of the text is hex digits, in either case.
inline bool is_hex(std::string_view text) {
  Block good = ~Block{};
  for (; text.size() >= sizeof good; text.remove_prefix(sizeof good)) {
    const auto block = load<Block>(text.data());
    good &= within(block, '0', '9') | within(block | 0x20, 'a', 'f');
  }
  std::uint8_t bad = 0;
  for (const char c : text) {
    const auto digit = static_cast<std::uint8_t>(c - '0');
    const auto letter = static_cast<std::uint8_t>((c | 0x20) - 'a');
    bad |= static_cast<std::uint8_t>(static_cast<int>(digit > 9) & static_cast<int>(letter > 5));
  }
  return bad == 0 && all_set(good);
}

/// The value of a character that is known to be a hex digit.
constexpr unsigned hex_value(char digit) {
  const auto c = static_cast<unsigned char>(digit);
  return (c & 15U) + 9 * (c >> 6U);
}

/// The byte of the "%HH" that starts `text`, if one does.
inline std::optional<char> percent_escape(std::string_view text) {
  if (text.size() < 3 || text[0] != '%' || !is_hex(text.substr(1, 2))) return std::nullopt;
  return static_cast<char>(hex_value(text[1]) * 16 + hex_value(text[2]));
}

/// Appends a byte as "%HH".
template <typename Text>
void append_percent_escape(Text& out, char c) {
  constexpr std::string_view digits = "0123456789ABCDEF";
  const auto byte = static_cast<unsigned char>(c);
  out.push_back('%');
  out.push_back(digits[byte >> 4U]);
  out.push_back(digits[byte & 15U]);
}

}  // namespace sipauth::detail
