#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "base/utf8.hpp"
#include "base/wiped.hpp"
#include "sipauth/result.hpp"

// Text as people save it, and as it may be shown to them.
namespace sipauth::detail {

enum class Encoding { bytes, utf16_little, utf16_big };

/// Tells the encoding from the first four bytes, and takes a byte-order mark off them.
Encoding take_encoding(std::string_view& bytes) noexcept;
Result<WipedText> decode_text(std::string_view bytes, Encoding encoding);

/// Drops a byte-order mark, and turns UTF-16, with or without one, into UTF-8. Other bytes stay.
Result<WipedText> decode_text(std::string_view bytes);

/// Safe for a terminal or a log: control characters, marks that reorder or break lines, and bytes
/// that are not UTF-8 become \xHH, and a backslash is doubled.
std::string printable(std::string_view text);

/// The lines of a file, trimmed. LF, CRLF and CR all end one.
class Lines {
 public:
  /// `lines_before` are those of the file that lie in front of `text`.
  explicit Lines(std::string_view text, std::size_t lines_before = 0) noexcept
      : rest_(text), number_(lines_before) {}

  /// Moves to the next line. False at the end.
  bool next() noexcept;
  [[nodiscard]] std::string_view line() const noexcept { return line_; }

  /// An error about the current line.
  [[nodiscard]] Error error(Errc code, std::string_view message) const;

 private:
  std::string_view rest_;
  std::string_view line_;
  std::size_t number_;
};

/// The version, if the line is "#FORMAT VERSION".
std::optional<std::string_view> stated_version(std::string_view line, std::string_view format);

/// Fails if the current line states another version of the format than `version`.
Result<void> check_version(const Lines& lines, std::string_view format, std::string_view version);

}  // namespace sipauth::detail
