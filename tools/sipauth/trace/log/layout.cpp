#include "trace/log/layout.hpp"

#include <algorithm>
#include <array>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/message.hpp"

namespace sipauth::trace {
namespace {

constexpr std::string_view sip_version = "SIP/2.0";

constexpr auto known_methods = std::to_array<std::string_view>(
    {"REGISTER", "INVITE", "MESSAGE", "OPTIONS", "SUBSCRIBE", "BYE", "PRACK", "ACK", "CANCEL",
     "NOTIFY", "PUBLISH", "REFER", "INFO", "UPDATE"});

bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }
bool is_letter(char c) { return detail::is_alphanumeric(c) && !detail::is_digit(c); }
bool is_name_char(char c) { return detail::is_alphanumeric(c) || c == '-' || c == '_'; }

std::string_view leading(std::string_view text, bool (*fits)(char)) {
  return {text.begin(), std::ranges::find_if_not(text, fits)};
}

std::string_view past_blanks(std::string_view text) {
  return text.substr(leading(text, detail::is_blank).size());
}

// `at` is where "SIP/2.0" stands.
std::size_t find_request_line(std::string_view line, std::size_t at) {
  const std::string_view rest = past_blanks(line.substr(at + sip_version.size()));
  const bool ends_line = rest.empty() || rest.starts_with('.') || !known_header(rest).empty();
  if (at < 2 || line[at - 1] != ' ' || !ends_line) return detail::npos;
  const std::size_t method_end = line.rfind(' ', at - 2);
  if (method_end == detail::npos || line.find(':', method_end) > at) return detail::npos;
  // tcpdump -A shows the bytes in front too, and the last of them may be capitals.
  for (const std::string_view method : known_methods) {
    if (line.substr(0, method_end).ends_with(method)) return method_end - method.size();
  }
  std::size_t start = method_end;
  while (start > 0 && is_capital(line[start - 1])) --start;
  return start < method_end ? start : detail::npos;
}

struct KnownHeader {
  std::string_view name;
  /// What its value can start with, if that sets it apart from a log's own words.
  std::string_view first_characters{};
};

constexpr std::string_view decimal_digits = "0123456789";

constexpr auto known_headers = std::to_array<KnownHeader>({
    {"Via", "Ss"},
    {"From"},
    {"To"},
    {"Call-ID"},
    {"CSeq", decimal_digits},
    {"Contact"},
    {"Max-Forwards", decimal_digits},
    {"User-Agent"},
    {"Content-Type"},
    {"Content-Length", decimal_digits},
    {"Warning", decimal_digits},
    {"Security-Server"},
    {"Authorization"},
    {"Proxy-Authorization"},
    {"WWW-Authenticate"},
    {"Proxy-Authenticate"},
});

// Logs have "to:" and "from:" of their own.
bool is_preposition(std::string_view text) {
  constexpr std::size_t reach_of_uri = 80;
  return (text.starts_with("to:") || text.starts_with("from:")) &&
         text.substr(0, reach_of_uri).find("sip:") == detail::npos;
}

// grep marks a match with a colon, and the lines round it with a dash.
bool are_alike(std::string_view a, std::string_view b) {
  const auto varies = [](std::string_view word) {
    return std::ranges::any_of(word, detail::is_digit);
  };
  const auto is_mark = [](std::string_view word) { return word == ":" || word == "-"; };
  return a == b || (varies(a) && varies(b)) || (is_mark(a) && is_mark(b));
}

// A word, or else one character.
std::string_view take_piece(std::string_view& text) {
  text = past_blanks(text);
  const std::string_view piece =
      text.substr(0, std::max<std::size_t>(leading(text, detail::is_alphanumeric).size(), 1));
  text.remove_prefix(piece.size());
  return piece;
}

}  // namespace

std::size_t find_start_line(std::string_view line) {
  std::size_t at = line.find(sip_version);
  for (int tries = 0; at != detail::npos && tries < 4; ++tries) {
    if (detail::starts_message(line.substr(at))) return at;
    if (const std::size_t start = find_request_line(line, at); start != detail::npos) return start;
    at = line.find(sip_version, at + 1);
  }
  return detail::npos;
}

bool has_known_start(std::string_view message) {
  const std::string_view word = detail::take_word(message);
  return word == sip_version || std::ranges::count(known_methods, word) != 0;
}

std::string_view known_header(std::string_view text) {
  const std::string_view name = leading(text, is_name_char);
  text = past_blanks(text.substr(name.size()));
  // A capital letter by itself is more often a log's level than a compact name.
  if (!text.starts_with(':') || (name.size() == 1 && is_capital(name.front()))) return {};
  const std::string_view first = past_blanks(text.substr(1)).substr(0, 1);
  for (const KnownHeader& header : known_headers) {
    if (detail::is_header(name, header.name) &&
        (header.first_characters.empty() || header.first_characters.find(first) != detail::npos))
      return header.name;
  }
  return {};
}

std::size_t find_header(std::string_view line) {
  for (auto colon = line.find(':'); colon != detail::npos; colon = line.find(':', colon + 1)) {
    std::size_t start = colon;
    while (start > 0 && (is_letter(line[start - 1]) || line[start - 1] == '-')) --start;
    while (line[start] == '-') ++start;
    const bool stands_out = colon - start == 1
                                ? line.substr(colon).starts_with(": ") &&
                                      (start == 0 || !detail::is_digit(line[start - 1]))
                                : is_capital(line[start]) || !is_preposition(line.substr(start));
    if (stands_out && !known_header(line.substr(start)).empty()) return start;
  }
  return detail::npos;
}

bool looks_like_header(std::string_view text) {
  const std::string_view name = leading(text, is_name_char);
  return !name.empty() && is_letter(name.front()) &&
         past_blanks(text.substr(name.size())).starts_with(':');
}

std::optional<std::string_view> without_prefix(std::string_view line, std::string_view prefix) {
  while (!past_blanks(prefix).empty()) {
    if (!are_alike(take_piece(prefix), take_piece(line))) return std::nullopt;
  }
  // More blanks than the prefix has are a fold, and an empty line may have lost some.
  return line.substr(std::min(prefix.size(), leading(line, detail::is_blank).size()));
}

bool is_hex_dump(std::string_view line) {
  line = detail::trim(line);
  // ngrep -x has no offsets.
  constexpr std::size_t enough_pairs = 8;
  std::size_t pairs = 0;
  for (std::string_view rest = line; pairs < enough_pairs; ++pairs) {
    const std::string_view word = detail::take_word(rest);
    if (word.size() != 2 || !detail::is_hex(word)) break;
  }
  if (pairs == enough_pairs) return true;
  std::string_view offset = detail::take_word(line);
  if (offset.starts_with("0x") && offset.ends_with(':'))
    offset = offset.substr(2, offset.size() - 3);
  if (offset.size() < 4 || !detail::is_hex(offset)) return false;
  const std::string_view first = detail::take_word(line);
  const std::string_view second = detail::take_word(line);
  return (first.size() == 2 || first.size() == 4) && second.size() == first.size() &&
         detail::is_hex(first) && detail::is_hex(second) && detail::is_hex(detail::take_word(line));
}

}  // namespace sipauth::trace
