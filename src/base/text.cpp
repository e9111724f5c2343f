#include "base/text.hpp"

#include <algorithm>
#include <cstdint>

#include "base/ascii.hpp"
#include "base/hex.hpp"

namespace sipauth::detail {
namespace {

void append_utf8(WipedText& out, char32_t point) {
  const std::size_t length = encoded_length(point);
  const char32_t lead = length == 1 ? 0 : 0xff00U >> length;
  out.push_back(static_cast<char>(lead | point >> (6 * (length - 1))));
  for (std::size_t left = length - 1; left > 0; --left) {
    out.push_back(static_cast<char>(0x80U | (point >> (6 * (left - 1)) & 0x3fU)));
  }
}

Result<WipedText> from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](std::size_t at) {
    const char32_t first = static_cast<unsigned char>(bytes[at]);
    const char32_t second = static_cast<unsigned char>(bytes[at + 1]);
    return big_endian ? first << 8U | second : second << 8U | first;
  };
  WipedText text;
  for (std::size_t at = 0; at < bytes.size(); at += 2) {
    if (at + 2 > bytes.size()) return Error{Errc::malformed, "the UTF-16 text is cut off", at};
    char32_t point = unit(at);
    if (point >> 10U == 0xd800 >> 10 && at + 4 <= bytes.size() &&
        unit(at + 2) >> 10U == 0xdc00 >> 10) {
      at += 2;
      point = 0x10000 + ((point & 0x3ffU) << 10U | (unit(at) & 0x3ffU));
    }
    if (is_surrogate(point)) return Error{Errc::malformed, "the UTF-16 text is damaged", at};
    append_utf8(text, point);
  }
  return text;
}

// C0 and C1 controls, the Unicode line separators, and the marks of bidirectional text.
bool disturbs_display(char32_t point) {
  return point < 0x20 || (point >= 0x7f && point < 0xa0) || point == 0x61c || point == 0x200e ||
         point == 0x200f || (point >= 0x2028 && point <= 0x202e) ||
         (point >= 0x2066 && point <= 0x2069);
}

}  // namespace

Encoding take_encoding(std::string_view& bytes) noexcept {
  const auto take = [&](std::string_view mark) {
    const bool marked = bytes.starts_with(mark);
    if (marked) bytes.remove_prefix(mark.size());
    return marked;
  };
  if (take("\xff\xfe")) return Encoding::utf16_little;
  if (take("\xfe\xff")) return Encoding::utf16_big;
  if (take("\xef\xbb\xbf") || bytes.size() < 4) return Encoding::bytes;
  // Every format read here starts in ASCII, so a zero in every other byte gives UTF-16 away.
  const auto zeros_at = [&](std::size_t i) { return bytes[i] == 0 && bytes[i + 2] == 0; };
  if (zeros_at(0) == zeros_at(1)) return Encoding::bytes;
  return zeros_at(0) ? Encoding::utf16_big : Encoding::utf16_little;
}

Result<WipedText> decode_text(std::string_view bytes, Encoding encoding) {
  if (encoding == Encoding::bytes) return WipedText(bytes);
  return from_utf16(bytes, encoding == Encoding::utf16_big);
}

Result<WipedText> decode_text(std::string_view bytes) {
  const Encoding encoding = take_encoding(bytes);
  return decode_text(bytes, encoding);
}

std::string printable(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const std::size_t length = utf8_length(text);
    const std::string_view character = text.substr(0, std::max<std::size_t>(length, 1));
    text.remove_prefix(character.size());
    if (length != 0 && !disturbs_display(code_point(character))) {
      out += character == "\\" ? "\\\\" : character;
      continue;
    }
    for (const char c : character) {
      const auto byte = static_cast<std::uint8_t>(c);
      out += {'\\', 'x', hex_digit(byte >> 4U), hex_digit(byte & 15U)};
    }
  }
  return out;
}

bool Lines::next() noexcept {
  if (rest_.empty()) return false;
  const auto length =
      static_cast<std::size_t>(std::ranges::find_if(rest_, is_line_break) - rest_.begin());
  line_ = trim(rest_.substr(0, length));
  rest_.remove_prefix(length);
  rest_.remove_prefix(rest_.starts_with("\r\n") ? 2 : std::min<std::size_t>(rest_.size(), 1));
  ++number_;
  return true;
}

Error Lines::error(Errc code, std::string_view message) const {
  return {.code = code,
          .message = "line " + std::to_string(number_) + ": " + std::string(message),
          .line = number_};
}

std::optional<std::string_view> stated_version(std::string_view line, std::string_view format) {
  if (!line.starts_with('#')) return std::nullopt;
  const std::string_view text = trim(line.substr(1));
  if (!equals_ignore_case(text.substr(0, format.size()), format)) return std::nullopt;
  const std::string_view version = trim(text.substr(format.size()));
  if (version.empty() || !std::ranges::all_of(version, is_digit)) return std::nullopt;
  return version;
}

Result<void> check_version(const Lines& lines, std::string_view format, std::string_view version) {
  if (stated_version(lines.line(), format).value_or(version) == version) return {};
  return lines.error(Errc::unsupported_version,
                     "this release reads only version " + std::string(version) + " of " +
                         std::string(format) + "; a later one wrote this file");
}

}  // namespace sipauth::detail
