#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "base/bytes.hpp"

// Character classes of RFC 3261 §25.1. Unlike <cctype>, they do not depend on the locale.
namespace sipauth::detail {

inline constexpr auto npos = std::string_view::npos;

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_blank(char c) { return c == ' ' || c == '\t'; }
constexpr bool is_line_break(char c) { return c == '\r' || c == '\n'; }
constexpr bool is_control(char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7f; }
constexpr char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }
constexpr char to_upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c; }
constexpr bool is_visible(char c) { return c > ' ' && c <= '~'; }
constexpr bool is_alphanumeric(char c) {
  return is_digit(c) || (to_lower(c) >= 'a' && to_lower(c) <= 'z');
}

inline constexpr std::array<bool, 256> token_characters = [] {
  std::array<bool, 256> table{};
  for (char c = '!'; c <= '~'; ++c) {
    table[static_cast<unsigned char>(c)] =
        is_alphanumeric(c) || std::string_view("-.!%*_+`'~").find(c) != npos;
  }
  return table;
}();

constexpr bool is_token_char(char c) { return token_characters[static_cast<unsigned char>(c)]; }
constexpr bool is_token(std::string_view text) {
  return !text.empty() && std::all_of(text.begin(), text.end(), is_token_char);
}

inline bool equals_ignore_case(std::string_view a, std::string_view b) {
  // Nearly every peer uses the registered spelling, and the exact comparison is the faster.
  if (a.size() != b.size()) return false;
  if (same_bytes(a, b)) return true;
  return std::equal(a.begin(), a.end(), b.begin(),
                    [](char x, char y) { return to_lower(x) == to_lower(y); });
}

inline std::string lower_case(std::string_view text) {
  std::string lower(text);
  std::ranges::transform(text, lower.begin(), to_lower);
  return lower;
}

/// Without blanks and line breaks at either end.
constexpr std::string_view trim(std::string_view text) {
  const auto is_space = [](char c) { return is_blank(c) || is_line_break(c); };
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

/// Takes the text before the first `separator` off `rest`, and the separator with it.
constexpr std::string_view take_until(std::string_view& rest, char separator) {
  const std::string_view head = rest.substr(0, rest.find(separator));
  rest.remove_prefix(std::min(rest.size(), head.size() + 1));
  return head;
}

/// Takes the first word off text that starts with one, and the blanks after it.
constexpr std::string_view take_word(std::string_view& rest) {
  const std::string_view word = rest.substr(0, rest.find_first_of(" \t"));
  rest = trim(rest.substr(word.size()));
  return word;
}

/// Whether the text holds CR, LF or NUL, with which it could end a header or a C string.
inline bool is_unsafe(std::string_view text) {
  while (text.size() >= sizeof(Block) && all_set(within(load<Block>(text.data()), '\r' + 1, 255)))
    text.remove_prefix(sizeof(Block));
  for (const char c : text) {
    if (is_line_break(c) || c == 0) return true;
  }
  return false;
}

/// The length of the line fold that starts `text`, blanks included, or 0 (RFC 3261 §7.3.1).
constexpr std::size_t fold_length(std::string_view text) {
  const std::size_t line_end = text.starts_with("\r\n") ? 2 : text.starts_with('\n') ? 1 : 0;
  if (line_end == 0) return 0;
  std::size_t length = line_end;
  while (length < text.size() && is_blank(text[length])) ++length;
  return length > line_end ? length : 0;
}

}  // namespace sipauth::detail
