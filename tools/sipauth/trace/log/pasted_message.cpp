#include "trace/log/pasted_message.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

#include "base/ascii.hpp"
#include "trace/log/clock.hpp"
#include "trace/log/edits.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {
namespace {

// Whether each blank outside quotes is next to a separator, as in parameters but not in prose.
bool reads_as_parameters(std::string_view text, bool quoted) {
  constexpr std::string_view separators = ",;= ";
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') quoted = !quoted;
    if (text[i] == ' ' && !quoted && i > 0 && separators.find(text[i - 1]) == detail::npos)
      return false;
  }
  return true;
}

// Whether a blank must follow, which wrapping at a word takes away.
bool ends_in_keyword(std::string_view header) {
  constexpr std::size_t longest = 12;
  header.remove_prefix(header.size() - std::min(header.size(), longest + 1));
  const std::string_view word = header.substr(header.rfind(' ') + 1);
  return word == "Digest" || (word.starts_with("SIP/2.0/") && word.size() <= longest);
}

// Each line is held against the prefix, so it must stay short.
std::string_view as_prefix(std::string_view text) {
  constexpr std::size_t longest = 1024;
  return text.size() <= longest ? text : "";
}

bool has_odd_quotes(std::string_view text) { return std::ranges::count(text, '"') % 2 != 0; }

std::string_view last_words(std::string_view header) {
  constexpr std::size_t longest = 40;
  return header.substr(header.size() - std::min(header.size(), longest));
}

bool is_cseq_with_suffix(std::string_view header) {
  if (!header.starts_with("CSeq: ")) return false;
  header = header.substr(0, header.find('\r'));
  detail::take_word(header);
  detail::take_word(header);
  detail::take_word(header);
  return !detail::trim(header).empty();
}

}  // namespace

PastedMessage::PastedMessage(std::string_view prefix, std::string_view start_line)
    : start_prefix_(as_prefix(prefix)),
      prefix_(start_prefix_),
      dotted_(start_line.ends_with('.')),
      head_(start_line.substr(0, start_line.size() - (dotted_ ? 1 : 0))) {}

bool PastedMessage::quotes_start_line(std::string_view line, std::size_t start) const {
  const auto rest = without_prefix(line, prefix_);
  if (!in_head() || !has_headers() || !rest || rest->size() <= line.size() - start) return false;
  const bool starts_like_this_one =
      !start_prefix_.empty() && without_prefix(line, start_prefix_) && start_prefix_ != prefix_;
  return !known_header(*rest).empty() ||
         (looks_like_header(*rest) && !has_length_ && !has_cseq_ && !starts_like_this_one);
}

PastedMessage::Fit PastedMessage::add(const Line& line) {
  std::string_view text = line.text;
  std::string_view end = line.end;
  if (const std::string_view bare = text.substr(0, text.find_last_not_of(' ') + 1);
      dotted_ && bare.ends_with('.')) {
    text = bare.substr(0, bare.size() - 1);
    end = "\r\n";
  }
  auto rest = without_prefix(text, prefix_);
  if (!rest && detail::trim(text).empty()) rest = "";
  const bool is_empty = rest && rest->empty();
  if (++lines_seen_ == 1) double_spaced_ = is_empty;
  if (double_spaced_ && lines_seen_ % 2 == 1 && is_empty) return Fit::body;

  Fit fit = Fit::past_end;
  if (part_ == Part::body) {
    fit = rest ? add_to_body(*rest, end) : Fit::foreign;
  } else if (ends_packet_early(line.text)) {
    part_ = Part::broken;
  } else if (rest && detail::trim(*rest).empty()) {
    end_head();
    fit = Fit::body;
  } else if (in_head() || (part_ == Part::paused && rest && !known_header(*rest).empty())) {
    part_ = Part::head;
    fit = add_to_head(text, rest);
  }
  had_dot_ = text.size() != line.text.size();
  // Other threads and programs write to the same log.
  constexpr std::size_t most_foreign = 16;
  foreign_in_a_row_ = fit == Fit::foreign ? foreign_in_a_row_ + 1 : 0;
  return foreign_in_a_row_ > most_foreign ? Fit::past_end : fit;
}

// ngrep ends a packet with # or an empty line. So does one who stops copying after the credentials.
bool PastedMessage::ends_packet_early(std::string_view line) const {
  return dotted_ && in_head() && line.find_first_not_of('#') == detail::npos &&
         !header_is_length_ && !(had_dot_ && has_authentication_);
}

PastedMessage::Fit PastedMessage::add_to_head(std::string_view line,
                                              std::optional<std::string_view> rest) {
  const auto add_from = [&](std::size_t start) {
    prefix_ = as_prefix(line.substr(0, start));
    return add_header(line.substr(start));
  };
  if (head_.size() + header_.size() + line.size() > max_message) return Fit::past_end;
  for (const std::string_view text : {line, rest.value_or(line)}) {
    const std::size_t indent = std::min(text.find_first_not_of(" \t"), text.size());
    if (!known_header(text.substr(indent)).empty())
      return add_from(line.size() - text.size() + indent);
  }
  // The marks with which Asterisk, PJSIP, FreeSWITCH, grep and ngrep end a message.
  const std::string_view text = rest.value_or(line);
  const bool is_mark = text.starts_with("<-") || text.starts_with("--") || text.starts_with('#');
  if (resumes_in_new_record(text)) {
    part_ = Part::broken;
    return Fit::past_end;
  }
  if (!is_mark && continues_header(text)) return continue_header(text);
  const bool is_header = rest && looks_like_header(*rest);
  if (is_header && has_headers() && detail::trim(prefix_).empty()) return add_header(*rest);
  if (const std::size_t start = find_header(line); start != detail::npos) return add_from(start);
  if (is_header) return add_header(*rest);
  return is_mark ? Fit::past_end : Fit::foreign;
}

// The log has split a challenge or credentials, and put a prefix of another shape on the rest.
bool PastedMessage::resumes_in_new_record(std::string_view text) const {
  if (!header_is_authentication_ || find_header(text) != detail::npos) return false;
  const auto stamp = find_stamp(text);
  if (!stamp || text.substr(0, stamp->column).find_first_of("=\"") != detail::npos) return false;
  const auto holds = [&](std::string_view part) { return text.find(part) != detail::npos; };
  return header_has_open_quote_ || header_was_wrapped_ || looks_cut(detail::trim(header_)) ||
         find_stamp(last_words(header_)) ||
         std::ranges::any_of(
             std::array{"nonce=", "response=", "algorithm=", "qop=", "opaque=", " nc="}, holds);
}

PastedMessage::Fit PastedMessage::add_header(std::string_view text) {
  const std::string_view name = known_header(text);
  // A second one is another message's.
  if (name == "CSeq" && std::exchange(has_cseq_, true)) return Fit::past_end;
  if (name == "Content-Length") {
    if (std::exchange(has_length_, true)) return Fit::foreign;
    // A log's closing quote or bracket may follow the number.
    const std::string_view value = detail::trim(text.substr(text.find(':') + 1));
    const char* end = std::from_chars(value.data(), value.data() + value.size(), length_).ptr;
    text = {text.data(), end};
    length_ = std::min(length_, max_message);
  }
  ++header_count_;
  header_is_authentication_ = name.find("Auth") != detail::npos;
  has_authentication_ = has_authentication_ || header_is_authentication_;
  if (has_headers()) {
    has_suffix_ = has_suffix_ || is_cseq_with_suffix(header_);
    if (const std::string_view edit = undo_edits(header_); !edit.empty()) edit_ = edit;
    head_.append("\r\n").append(header_);
  }
  header_ = text;
  header_was_wrapped_ = false;
  header_is_length_ = name == "Content-Length";
  header_has_open_quote_ = has_odd_quotes(text);
  return Fit::header;
}

// A header goes on after a fold, or where a terminal or a mail program has wrapped it. The next
// line may just as well be the log's own.
bool PastedMessage::continues_header(std::string_view text) const {
  constexpr std::size_t narrowest_wrap = 40;
  const std::string_view last = detail::trim(header_);
  const std::string_view more = detail::trim(text);
  if (last.empty() || more.empty() || foreign_in_a_row_ != 0 || header_is_length_) return false;
  const bool is_fold = detail::is_blank(text.front());
  const bool is_unfinished = header_has_open_quote_ || ends_in_keyword(last) ||
                             std::string_view(",;=:").find(last.back()) != detail::npos;
  if (is_unfinished && (is_fold || more.starts_with("Digest "))) return true;
  if (!reads_as_parameters(more, header_has_open_quote_)) return false;
  if (is_unfinished) return !looks_like_header(text) || header_has_open_quote_;
  return is_fold || (!looks_like_header(text) && last.size() >= narrowest_wrap);
}

PastedMessage::Fit PastedMessage::continue_header(std::string_view text) {
  const bool is_fold = detail::is_blank(text.front()) && !header_has_open_quote_;
  header_was_wrapped_ = !is_fold;
  header_.append(is_fold ? "\r\n" : ends_in_keyword(header_) ? " " : "").append(text);
  header_has_open_quote_ = header_has_open_quote_ != has_odd_quotes(text);
  return Fit::header;
}

void PastedMessage::end_head() {
  if (!has_length_) {
    part_ = Part::paused;
  } else {
    part_ = length_ == 0 ? Part::complete : Part::body;
  }
}

// Content-Length tells which line ends the body had, and whether its last line had one.
PastedMessage::Fit PastedMessage::add_to_body(std::string_view text, std::string_view end) {
  if (spellings_.back().size() > length_ || text == left_out_mark) return Fit::past_end;
  const std::array<std::string_view, 3> ends = {end, "\r\n", "\n"};
  for (std::size_t i = 0; i < ends.size() && !is_complete(); ++i) {
    std::string& body = spellings_[i].append(text);
    if (body.size() != length_) body.append(ends[i]);
    if (body.size() != length_) continue;
    body_ = body;
    part_ = Part::complete;
  }
  return Fit::body;
}

PastedMessage::Text PastedMessage::text() const {
  std::string last = header_;
  const std::string_view edit = undo_edits(last);
  return {head_ + "\r\n" + last + "\r\n\r\n" + body_, edit.empty() ? edit_ : edit};
}

}  // namespace sipauth::trace
