#include "trace/log/edits.hpp"

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "base/ascii.hpp"
#include "base/hex.hpp"

namespace sipauth::trace {
namespace {

using Spellings = std::initializer_list<std::string_view>;

bool holds_any(std::string_view text, Spellings parts) {
  return std::ranges::any_of(
      parts, [&](std::string_view part) { return text.find(part) != detail::npos; });
}

void replace_each(std::string& text, Spellings spellings, char plain) {
  std::string out;
  for (std::string_view rest = text; !rest.empty();) {
    const auto* found = std::ranges::find_if(
        spellings, [&](std::string_view spelling) { return rest.starts_with(spelling); });
    out.push_back(found != spellings.end() ? plain : rest.front());
    rest.remove_prefix(found != spellings.end() ? found->size() : 1);
  }
  text = std::move(out);
}

// Whether one of these stands where a parameter's opening quote belongs. Elsewhere it may have been
// sent, in a display name or a realm.
bool opens_value(std::string_view header, Spellings quotes) {
  bool quoted = false;
  for (; !header.empty(); header.remove_prefix(1)) {
    if (header.front() == '"') quoted = !quoted;
    const auto follows = [&](std::string_view quote) {
      return header.substr(1).starts_with(quote);
    };
    if (!quoted && header.front() == '=' && std::ranges::any_of(quotes, follows)) return true;
  }
  return false;
}

}  // namespace

std::string_view undo_edits(std::string& header) {
  // In UTF-8, and in Windows-1252.
  const Spellings smart = {"\u201c", "\u201d", "\u201e", "\u201f", "\u2033", "\u00ab", "\u00bb"};
  const Spellings smart_bytes = {"\x93", "\x94"};
  const Spellings entities = {"&quot;",  "&#34;",   "&#034;",  "&#x22;",  "&amp;quot;",
                              "&ldquo;", "&rdquo;", "&#8220;", "&#8221;", "&#8243;"};
  const Spellings opening = {"&lt;", "&#60;", "&#x3c;", "&#x3C;", "&amp;lt;"};
  if (opens_value(header, entities) ||
      (holds_any(header, opening) && !holds_any(header, {"\"", "<"})) ||
      holds_any(header, {"&lt;sip"})) {
    replace_each(header, entities, '"');
    replace_each(header, opening, '<');
    replace_each(header, {"&gt;", "&#62;", "&#x3e;", "&#x3E;", "&amp;gt;"}, '>');
    replace_each(header, {"&#39;", "&#039;", "&#x27;", "&apos;"}, '\'');
    replace_each(header, {"&#47;", "&#x2f;", "&#x2F;"}, '/');
    replace_each(header, {"&#43;", "&#x2b;", "&#x2B;"}, '+');
    replace_each(header, {"&amp;"}, '&');
    return "HTML entities, which were undone";
  }
  for (const Spellings quotes : {smart, smart_bytes}) {
    if (!opens_value(header, quotes)) continue;
    replace_each(header, quotes, '"');
    return "smart quotes, which were undone";
  }
  // A string literal or a CSV field that keeps its line ends.
  const bool doubled = holds_any(header, {"realm=\"\""}) && holds_any(header, {"nonce=\"\""}) &&
                       !holds_any(header, {"realm=\"\","});
  if (!doubled && !opens_value(header, {"\\\""})) return {};
  replace_each(header, {doubled ? "\"\"" : "\\\""}, '"');
  return "escaped quotes, which were undone";
}

void undo_hard_spaces(std::string& line) {
  if (!holds_any(line, {"\u00a0", "&nbsp;"})) return;
  std::string out;
  bool quoted = false;
  for (std::string_view rest = line; !rest.empty(); quoted = !quoted) {
    std::string part(rest.substr(0, std::min(rest.find('"'), rest.size()) + 1));
    rest.remove_prefix(part.size());
    if (!quoted) replace_each(part, {"\u00a0", "&nbsp;"}, ' ');
    out.append(part);
  }
  line = std::move(out);
}

bool has_placeholder(std::string_view value) {
  const std::string lower = detail::lower_case(value);
  return holds_any(lower,
                   {"***", "###", "...", "\u2026", "\u2588", "xxxxx", "\"xxx", "xxx\"", "xxx.",
                    ".xxx", "x.x.", "redacted", "censored", "removed]", "hidden]"}) ||
         (holds_any(lower, {"=<", "\"<", ":<"}) && !holds_any(lower, {"<sip"}));
}

bool looks_blanked(std::string_view word) {
  return word.empty() || has_placeholder(word) || holds_any(word, {"xxx", "XXX", "**", "[", "<"});
}

namespace {

bool stops_in_parameter(std::string_view value) {
  const std::string_view last = value.substr(value.rfind(',') + 1);
  if (std::ranges::count(value, '"') % 2 != 0)
    return value.substr(0, value.rfind('"')).ends_with('=');
  return last.ends_with('=') || last.ends_with("\">") || last.find_first_of("=\"") == detail::npos;
}

bool stops_in_token(std::string_view value) {
  const std::string last = detail::lower_case(value.substr(value.find_last_of(", ") + 1));
  constexpr std::size_t whole_count = std::string_view("nc=00000001").size();
  if (last.starts_with("nc=0")) return last.size() < whole_count;
  const Spellings tokens = {"qop=auth",
                            "qop=auth-int",
                            "stale=true",
                            "stale=false",
                            "userhash=true",
                            "userhash=false",
                            "algorithm=md5",
                            "algorithm=md5-sess",
                            "algorithm=sha-256",
                            "algorithm=sha-256-sess",
                            "algorithm=sha-512-256",
                            "algorithm=sha-512-256-sess",
                            "algorithm=akav1-md5",
                            "algorithm=akav2-md5"};
  // The shorter of two comes first.
  const auto* token =
      std::ranges::find_if(tokens, [&](std::string_view whole) { return whole.starts_with(last); });
  return token != tokens.end() && *token != last;
}

}  // namespace

bool stops_short(std::string_view value) {
  // What is left of 80 columns after a prefix and the header's name.
  constexpr std::size_t narrowest = 32;
  return value.size() >= narrowest && stops_in_parameter(value);
}

bool looks_cut(std::string_view value) {
  return stops_in_parameter(value) || stops_in_token(value);
}

bool has_blanked_response(std::string_view value) {
  constexpr std::string_view name = "response=";
  constexpr std::size_t shortest_digest = 32;
  constexpr std::size_t shortest_in_base64 = 22;
  const std::size_t at = value.find(name);
  if (at == detail::npos) return false;
  const std::string_view written = value.substr(at, value.find(',', at) - at);
  std::string_view digest = detail::trim(written.substr(name.size()));
  if (digest.starts_with('"')) digest = digest.substr(1, digest.find('"', 1) - 1);
  if (digest.empty()) return false;
  if (digest.find_first_not_of(digest.front()) == detail::npos) return true;
  if (detail::is_hex(digest)) return digest.size() < shortest_digest / 2;
  return digest.size() < shortest_in_base64 || has_placeholder(written) ||
         holds_any(digest, {"xx", "XX", "*", "[", " "});
}

}  // namespace sipauth::trace
