#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "trace/lines.hpp"

namespace sipauth::trace {

/// Rebuilds one message from the lines of a log, as near as can be to what was sent.
class PastedMessage {
 public:
  /// `prefix` is what the log has in front of the start line, such as a time or an indent.
  PastedMessage(std::string_view prefix, std::string_view start_line);

  /// The line without the prefix, if it has that too.
  [[nodiscard]] std::string_view without_prefix(std::string_view line) const;

  /// False if the line lies past the message's end.
  bool add(const Line& line);

  /// Whether it broke off in the headers, with neither an empty line nor Content-Length.
  [[nodiscard]] bool lacks_headers() const { return !in_body_ && !has_length_; }
  [[nodiscard]] bool in_head() const { return !in_body_; }
  /// Whether all that Content-Length promises is there.
  [[nodiscard]] bool is_whole() const { return in_body_ && (length_ == 0 || body_); }
  /// If the body could not be restored to its length, it is left out.
  [[nodiscard]] std::string text() const { return head_ + "\r\n\r\n" + body_.value_or(""); }

 private:
  bool add_header(std::string_view text);
  bool add_to_body(std::string_view text, std::string_view end);

  std::string prefix_;
  std::size_t shortest_prefix_;
  /// ngrep -W byline shows CR as a dot.
  bool dotted_;
  /// Pasting can make two line ends of each CRLF.
  bool double_spaced_ = false;
  std::size_t lines_seen_ = 0;
  std::string head_;
  bool has_length_ = false;
  bool after_length_ = false;
  bool in_body_ = false;
  std::size_t length_ = 0;
  /// The body with its line ends as they stand, as CRLF, and as LF.
  std::array<std::string, 3> spellings_;
  std::optional<std::string> body_;
};

}  // namespace sipauth::trace
