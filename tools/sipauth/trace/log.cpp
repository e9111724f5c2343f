#include <algorithm>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "trace/ngrep.hpp"
#include "trace/pasted_message.hpp"

namespace sipauth::trace {
namespace {

using detail::npos;

// Asterisk and PJSIP colour their consoles.
std::string without_colours(std::string_view line) {
  std::string plain;
  for (auto at = line.find("\x1b["); at != npos; at = line.find("\x1b[")) {
    plain.append(line.substr(0, at));
    line.remove_prefix(std::min(line.find_first_not_of("0123456789;", at + 2), line.size() - 1) +
                       1);
  }
  return plain.append(line);
}

// Where a start line begins, behind whatever the log has put in front of it.
std::size_t find_start_line(std::string_view line) {
  constexpr std::string_view version = "SIP/2.0";
  const std::size_t at = line.find(version);
  if (at == npos) return npos;
  if (detail::starts_message(line.substr(at))) return at;
  const std::string_view rest = detail::trim(line.substr(at + version.size()));
  if (at < 2 || line[at - 1] != ' ' || !(rest.empty() || rest.starts_with('.'))) return npos;
  const std::size_t method_end = line.rfind(' ', at - 2);
  if (method_end == npos) return npos;
  std::size_t start = method_end;
  while (start > 0 && line[start - 1] >= 'A' && line[start - 1] <= 'Z') --start;
  // tcpdump -A shows the bytes in front too, and the last of them may be capitals.
  for (const std::string_view method :
       {"REGISTER", "INVITE", "MESSAGE", "OPTIONS", "SUBSCRIBE", "BYE"}) {
    if (line.substr(0, method_end).ends_with(method)) start = method_end - method.size();
  }
  return start < method_end && line.find(':', method_end) < at ? start : npos;
}

// The sender in "A -> B" (sngrep, ngrep) or in "from UDP:A" (Asterisk, PJSIP).
std::string sender_in(std::string_view heading) {
  std::string_view address;
  if (const std::size_t arrow = heading.find(" -> "); arrow != npos) {
    address = heading.substr(0, arrow);
    address.remove_prefix(address.rfind(' ') + 1);
  } else if (const std::size_t from = heading.rfind(" from "); from != npos) {
    address = heading.substr(from);
    address.remove_prefix(std::min(address.find_first_of("[0123456789"), address.size()));
    address = address.substr(0, address.find(' '));
    if (address.ends_with(':')) address.remove_suffix(1);
  }
  return std::string(address.find(':') == npos ? "" : address.substr(0, 64));
}

class LogReader {
 public:
  explicit LogReader(const Sink& sink) : sink_(sink) {}

  void add(Line line) {
    constexpr std::size_t most_wrapped = 4096;
    last_line_ = line.number;
    ends_in_mid_line_ = line.end.empty();
    if (after_ngrep_heading_ && line.text.starts_with("  ") && line.text.size() < 1024 &&
        wrapped_.size() < most_wrapped) {
      wrapped_.emplace_back(line.text);
      return;
    }
    flush_wrapped(line.number);
    after_ngrep_heading_ = is_ngrep_heading(line.text);
    if (after_ngrep_heading_) end_message();
    constexpr std::string_view syslog_line_end = "#015#012";
    for (auto at = line.text.find(syslog_line_end); at != npos;
         at = line.text.find(syslog_line_end)) {
      add_line({line.text.substr(0, at), "\r\n", line.number});
      line.text.remove_prefix(at + syslog_line_end.size());
    }
    add_line(line);
  }

  Reading finish() {
    flush_wrapped(last_line_ + 1);
    Reading reading;
    // A message that is pasted by itself often stops after the header of interest.
    const bool broke_off =
        message_ && message_->lacks_headers() && (messages_ != 0 || ends_in_mid_line_);
    reading.cut_off = broke_off || (message_ && !message_->in_head() && !message_->is_whole());
    if (reading.cut_off) reading.warnings.emplace_back("the last message looks cut off");
    if (!broke_off || messages_ == 0) end_message();
    reading.warn_of(pieces_, "messages that ngrep shows in pieces, which are left out");
    return reading;
  }

 private:
  void flush_wrapped(std::size_t next_line) {
    if (wrapped_.empty()) return;
    add_line({unwrap(wrapped_), "\n", next_line - wrapped_.size()});
    wrapped_.clear();
  }

  void add_line(Line line) {
    // A body is taken byte for byte.
    const bool in_body = message_ && !message_->in_head() && !message_->is_whole();
    const std::string plain = without_colours(line.text);
    if (!in_body) line.text = plain;
    std::size_t start = find_start_line(line.text);
    if (message_ && !message_->is_whole() && start != npos &&
        find_start_line(message_->without_prefix(line.text)) != 0)
      start = npos;
    if (start != npos) return begin_message(line, start);
    if (message_ && message_->add(line)) return;
    end_message();
    if (!flattened_ && !detail::trim(line.text).empty()) sender_ = sender_in(line.text);
  }

  void begin_message(const Line& line, std::size_t start) {
    end_message();
    const std::string_view prefix = line.text.substr(0, start);
    const std::string_view text = detail::trim(line.text.substr(start));
    if (is_ngrep_heading(prefix)) sender_ = sender_in(prefix);
    first_line_ = line.number;
    const auto lines = flattened_ ? std::nullopt : unflatten(text);
    if (!lines) return (void)message_.emplace(prefix, text);
    // One packet may hold several messages.
    flattened_ = true;
    for (const std::string_view part : *lines) add_line({part, "\r\n", line.number});
    end_message();
    flattened_ = false;
    sender_.clear();
  }

  void end_message() {
    if (!message_) return;
    if ((flattened_ && message_->in_head()) ||
        (after_ngrep_heading_ && message_->lacks_headers())) {
      ++pieces_;
    } else {
      ++messages_;
      sink_({message_->text(), sender_, {Place::Unit::line, first_line_}, flattened_});
    }
    message_.reset();
    if (!flattened_) sender_.clear();
  }

  const Sink& sink_;
  bool after_ngrep_heading_ = false;
  std::vector<std::string> wrapped_;
  bool flattened_ = false;
  std::string sender_;
  std::size_t first_line_ = 0;
  std::size_t last_line_ = 0;
  bool ends_in_mid_line_ = false;
  std::optional<PastedMessage> message_;
  std::size_t messages_ = 0;
  std::size_t pieces_ = 0;
};

}  // namespace

Result<Reading> read_log(const Input& input, const Sink& sink) {
  LogReader reader(sink);
  const auto read = for_each_line(input, [&](const Line& line) { reader.add(line); });
  if (!read) return read.error();
  return reader.finish();
}

}  // namespace sipauth::trace
