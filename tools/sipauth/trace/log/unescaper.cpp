#include <algorithm>
#include <array>
#include <charconv>
#include <optional>

#include "base/ascii.hpp"
#include "trace/log/escapes.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {

struct Escaping {
  std::string_view cr;
  std::string_view lf;
  std::string_view tab{};

  /// If so, it is a string literal, with all the escapes of one.
  [[nodiscard]] bool has_backslashes() const { return lf.starts_with('\\'); }

  [[nodiscard]] std::size_t find_line_end(std::string_view text) const {
    for (std::size_t at = 0; at < text.size(); ++at) {
      if (text[at] != cr.front() && text[at] != lf.front()) continue;
      if (text.substr(at).starts_with(cr) || text.substr(at).starts_with(lf)) return at;
    }
    return detail::npos;
  }
};

namespace {

constexpr auto escapings = std::to_array<Escaping>({
    {"\\r", "\\n"},
    {"\\u000d", "\\u000a"},
    {"\\u000D", "\\u000A"},
    {"\\x0d", "\\x0a"},
    {"\\x0D", "\\x0A"},
    {"\\015", "\\012"},
    {"#015", "#012", "#011"},  // rsyslog
    {"^M", "^J", "^I"},        // cat -v, less and editors
    {"[\\r]", "[\\n]"},
    {"<CR>", "<LF>"},
    {"<0x0d>", "<0x0a>"},
    {"\u240d", "\u240a"},
    {"\u240d", "\u21b5"},  // A browser's console
    {"&#13;", "&#10;"},
    {"&#xD;", "&#xA;"},
    {"&#13;", "<br>"},
    {"&#13;", "<br/>"},
    {"&#13;", "<br />"},
});

std::optional<unsigned> take_digits(std::string_view& rest, std::size_t count, int base) {
  unsigned number = 0;
  if (rest.size() < count ||
      std::from_chars(rest.data(), rest.data() + count, number, base).ptr != rest.data() + count)
    return std::nullopt;
  rest.remove_prefix(count);
  return number;
}

void append_utf8(std::string& out, unsigned code) {
  const auto put = [&](unsigned byte) { out.push_back(static_cast<char>(byte)); };
  if (code < 0x80) return put(code);
  if (code >= 0x800) put(0xe0U | code >> 12U);
  put(code >= 0x800 ? 0x80U | (code >> 6U & 0x3fU) : 0xc0U | code >> 6U);
  put(0x80U | (code & 0x3fU));
}

// `rest` is what follows a backslash.
void take_backslash_escape(std::string_view& rest, std::string& out) {
  constexpr std::string_view letters = "rnt\\\"'`/";
  constexpr std::string_view meanings = "\r\n\t\\\"'`/";
  if (const auto byte = take_digits(rest, 3, 8)) return out.push_back(static_cast<char>(*byte));
  if (rest.empty()) return;
  const char letter = rest.front();
  rest.remove_prefix(1);
  if (const std::size_t at = letters.find(letter); at != detail::npos) {
    out.push_back(meanings[at]);
  } else if (const auto byte = letter == 'x' ? take_digits(rest, 2, 16) : std::nullopt) {
    out.push_back(static_cast<char>(*byte));
  } else if (const auto code = letter == 'u' ? take_digits(rest, 4, 16) : std::nullopt) {
    append_utf8(out, *code);
  } else {
    out.append({'\\', letter});
  }
}

// Takes text off `rest` up to the quote that closes it, which is the first after a line end.
std::string take_unescaped(std::string_view& rest, const Escaping& escaping, char quote) {
  const auto take = [&](std::string_view spelling) {
    const bool is_next = !spelling.empty() && rest.starts_with(spelling);
    rest.remove_prefix(is_next ? spelling.size() : 0);
    return is_next;
  };
  const std::size_t past_line_end = rest.size() - escaping.find_line_end(rest);
  std::string out;
  while (!rest.empty()) {
    if (take(escaping.cr)) {
      out.push_back('\r');
    } else if (take(escaping.lf)) {
      out.push_back('\n');
    } else if (take(escaping.tab)) {
      out.push_back('\t');
    } else if (escaping.has_backslashes() && take("\\")) {
      take_backslash_escape(rest, out);
    } else if (quote != 0 && rest.size() < past_line_end && take({&quote, 1})) {
      break;
    } else {
      out.push_back(rest.front());
      rest.remove_prefix(1);
    }
  }
  // The mark of cat -A.
  if (out.ends_with("\r$")) out.pop_back();
  return out;
}

// The quote that is open at the end of `text`, or 0.
char open_quote(std::string_view text) {
  char open = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\\') {
      ++i;
    } else if (text[i] == open) {
      open = 0;
    } else if (open == 0 && (text[i] == '"' || text[i] == '\'' || text[i] == '`')) {
      open = text[i];
    }
  }
  return open;
}

// `rest` follows an opening quote. None if that is not closed, or holds several lines.
std::optional<std::string> one_quoted_line(std::string_view rest) {
  const std::string_view all = rest;
  std::string text;
  while (!rest.empty() && rest.front() != '"') {
    const char next = rest.front();
    rest.remove_prefix(1);
    next == '\\' ? take_backslash_escape(rest, text) : text.push_back(next);
  }
  if (rest.empty() || std::ranges::any_of(text, detail::is_line_break)) return std::nullopt;
  // Some programs put quotes round a line and do not escape those in it.
  const bool opens_value = rest.size() > 1 && !detail::is_blank(rest[1]) &&
                           (text.ends_with('=') || text.ends_with(": "));
  return opens_value ? std::string(all.substr(0, all.rfind('"'))) : text;
}

// Whether a start line comes before any header. A heading may stand in front of it.
bool starts_with_message(std::string_view record) {
  while (!record.empty()) {
    const std::string_view line = detail::trim(detail::take_until(record, '\n'));
    if (find_start_line(line) != detail::npos) return true;
    if (!known_header(line).empty()) break;
  }
  return false;
}

}  // namespace

void QuotedLines::add(const Line& line) {
  constexpr std::size_t longest_key = 32;
  if (const std::size_t version = line.text.find("SIP/2.0"); version != detail::npos) {
    const std::size_t quote = line.text.rfind('"', version);
    const auto text = quote != detail::npos && open_quote(line.text.substr(0, version)) == '"'
                          ? one_quoted_line(line.text.substr(quote + 1))
                          : std::nullopt;
    if (text && find_start_line(*text) == 0) {
      const std::string_view before = line.text.substr(0, quote + 1);
      opening_ = before.substr(std::max(before.find_last_of(" \t") + 1,
                                        before.size() - std::min(before.size(), longest_key)));
      return on_line_({*text, line.end, line.number});
    }
    if (!opening_.empty() && find_start_line(line.text) != detail::npos) opening_.clear();
  }
  const std::size_t at = opening_.empty() ? detail::npos : line.text.find(opening_);
  const auto text =
      at != detail::npos ? one_quoted_line(line.text.substr(at + opening_.size())) : std::nullopt;
  on_line_(text ? Line{*text, line.end, line.number} : line);
}

void Unescaper::detect(std::string_view text) {
  constexpr std::size_t longest_rest = 512;
  const std::size_t version = text.find("SIP/2.0");
  if (version == detail::npos) return;
  const Escaping* nearest = nullptr;
  std::size_t length = longest_rest;
  for (const Escaping& escaping : escapings) {
    const std::size_t at = escaping.find_line_end(text.substr(version, longest_rest));
    if (at >= length) continue;
    nearest = &escaping;
    length = at;
  }
  std::string_view first = text.substr(0, nearest != nullptr ? version + length : text.size());
  // It may have been escaped twice.
  first = first.substr(0, first.find_last_not_of('\\') + 1);
  const std::size_t start = find_start_line(first);
  if (start == detail::npos) return;
  escaping_ = nearest;
  quote_ =
      nearest != nullptr && nearest->has_backslashes() ? open_quote(first.substr(0, start)) : '\0';
}

// Syslog splits a long record anywhere, and puts its own text round each part.
void Unescaper::add_record(std::string_view text, std::size_t number) {
  const bool is_rest = !starts_with_message(text);
  const bool has_several_lines = std::ranges::count(text, '\n') > 1;
  bool resumes = is_rest && broke_off_ && (has_several_lines || had_several_lines_);
  broke_off_ = !text.empty() && !detail::is_line_break(text.back());
  had_several_lines_ = has_several_lines;
  split_lines(text, number, [&](Line line) {
    line.resumes_record = std::exchange(resumes, false);
    on_line_(line);
  });
}

void Unescaper::add(Line line) {
  detect(line.text);
  if (escaping_ == nullptr || escaping_->find_line_end(line.text) == detail::npos)
    return on_line_(line);
  // A list of strings may hold several messages.
  do {
    add_record(take_unescaped(line.text, *escaping_, quote_), line.number);
  } while (shows_sip(line.text) && escaping_->find_line_end(line.text) != detail::npos);
}

}  // namespace sipauth::trace
