#include "trace/pasted_message.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/message.hpp"

namespace sipauth::trace {

PastedMessage::PastedMessage(std::string_view prefix, std::string_view start_line)
    : prefix_(prefix),
      shortest_prefix_(prefix.find_last_not_of(" \t") + 1),
      dotted_(start_line.ends_with('.')),
      head_(start_line.substr(0, start_line.size() - (dotted_ ? 1 : 0))) {}

// Times differ from line to line, and an empty line may have lost the prefix's last blanks.
std::string_view PastedMessage::without_prefix(std::string_view line) const {
  const auto alike = [](char a, char b) {
    return a == b || (detail::is_digit(a) && detail::is_digit(b));
  };
  const auto [rest, unmatched] = std::ranges::mismatch(line, prefix_, alike);
  if (unmatched == prefix_.end()) return {rest, line.end()};
  return rest == line.end() && line.size() >= shortest_prefix_ ? "" : line;
}

bool PastedMessage::add(const Line& line) {
  std::string_view text = without_prefix(line.text);
  std::string_view end = line.end;
  if (++lines_seen_ == 1) double_spaced_ = text.empty();
  if (double_spaced_ && lines_seen_ % 2 == 1 && text.empty()) return true;
  if (const std::string_view bare = text.substr(0, text.find_last_not_of(' ') + 1);
      dotted_ && bare.ends_with('.')) {
    text = bare.substr(0, bare.size() - 1);
    end = "\r\n";
  }
  return in_body_ ? add_to_body(text, end) : add_header(text);
}

bool PastedMessage::add_header(std::string_view text) {
  if (detail::trim(text).empty()) {
    const auto head = detail::parse_message(head_, detail::Origin::saved);
    length_ = head ? std::min(head->content_length.value_or(0), max_message) : 0;
    in_body_ = true;
    return true;
  }
  // The marks with which Asterisk, PJSIP and ngrep end a message.
  if (text.starts_with("<-") || text.starts_with("--") || text.starts_with('#')) return false;
  if (head_.size() + text.size() > max_message) return false;
  const std::size_t colon = text.find(':');
  const bool is_header =
      colon != detail::npos && detail::is_token(detail::trim(text.substr(0, colon)));
  // Content-Length is short, and mostly last, so what follows it here is the log's own.
  if (after_length_ && !is_header) return false;
  after_length_ =
      is_header && detail::is_header(detail::trim(text.substr(0, colon)), "Content-Length");
  has_length_ = has_length_ || after_length_;
  // Otherwise a terminal has wrapped the line before.
  if (is_header || detail::is_blank(text.front())) head_.append("\r\n");
  head_.append(text);
  return true;
}

// Content-Length tells which line ends the body had, and whether its last line had one.
bool PastedMessage::add_to_body(std::string_view text, std::string_view end) {
  if (is_whole() || spellings_.back().size() > length_) return false;
  const std::array<std::string_view, 3> ends = {end, "\r\n", "\n"};
  for (std::size_t i = 0; i < ends.size(); ++i) {
    std::string& body = spellings_[i].append(text);
    if (body.size() != length_) body.append(ends[i]);
    if (!body_ && body.size() == length_) body_ = body;
  }
  return true;
}

}  // namespace sipauth::trace
