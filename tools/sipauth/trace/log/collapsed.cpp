#include <algorithm>

#include "base/ascii.hpp"
#include "trace/log/escapes.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {
namespace {

// `rest` starts with a word.
bool starts_header(std::string_view rest) {
  const std::string_view word = detail::take_word(rest);
  return word.ends_with(':') && looks_like_header(word) && word.find(':') == word.size() - 1;
}

bool starts_start_line(std::string_view rest) {
  constexpr std::size_t longest = 1024;
  rest = rest.substr(0, longest);
  const std::string_view first = detail::take_word(rest);
  const std::string_view second = detail::take_word(rest);
  if (first == "SIP/2.0")
    return second.size() == 3 && std::ranges::all_of(second, detail::is_digit);
  return detail::is_token(first) && second.find(':') < second.size() - 1 &&
         detail::take_word(rest) == "SIP/2.0";
}

// Every message has a Via, and only a collapsed one has it on its start line.
std::size_t find_collapsed(std::string_view text) {
  const std::size_t via = text.find("Via: SIP/2.0/");
  if (via == detail::npos || via == 0 || !detail::is_blank(text[via - 1])) return detail::npos;
  const std::size_t start = find_start_line(text);
  return start < via ? start : detail::npos;
}

}  // namespace

void split_collapsed(const Line& line, const OnLine& on_line) {
  const std::string_view text = line.text;
  const std::size_t start = find_collapsed(text);
  if (start == detail::npos) return on_line(line);
  std::size_t begun = 0;
  bool quoted = false;
  for (std::size_t at = start + 1; at < text.size(); ++at) {
    if (text[at - 1] == '"') quoted = !quoted;
    if (!detail::is_blank(text[at - 1]) || detail::is_blank(text[at])) continue;
    const std::string_view rest = text.substr(at, 1024);
    // A quote that is never closed must not swallow the headers that matter.
    const bool is_break =
        quoted ? !known_header(rest).empty() : starts_header(rest) || starts_start_line(rest);
    if (!is_break) continue;
    on_line({detail::trim(text.substr(begun, at - begun)), "\r\n", line.number});
    begun = at;
    quoted = false;
  }
  on_line({detail::trim(text.substr(begun)), line.end, line.number});
}

}  // namespace sipauth::trace
