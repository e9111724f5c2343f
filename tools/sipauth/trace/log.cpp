#include <algorithm>

#include "sip/message.hpp"
#include "support/ascii.hpp"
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

  void add(const Line& line) {
    constexpr std::size_t most_wrapped = 4096;
    if (after_ngrep_heading_ && line.text.starts_with("  ") && line.text.size() < 1024 &&
        wrapped_.size() < most_wrapped) {
      wrapped_.emplace_back(line.text);
      return;
    }
    flush_wrapped(line.number);
    after_ngrep_heading_ = is_ngrep_heading(line.text);
    if (after_ngrep_heading_) end_message();
    add_unwrapped(line);
  }

  Reading finish(std::size_t last_line) {
    flush_wrapped(last_line + 1);
    Reading reading{.cut_off = message_ && !message_->is_whole() && !message_->in_head()};
    if (reading.cut_off) reading.warnings.emplace_back("the last message is cut off");
    end_message();
    return reading;
  }

 private:
  void flush_wrapped(std::size_t next_line) {
    if (wrapped_.empty()) return;
    add_unwrapped({unwrap(wrapped_), "\n", next_line - wrapped_.size()});
    wrapped_.clear();
  }

  void add_unwrapped(Line line) {
    // A body is taken byte for byte.
    const bool in_body = message_ && !message_->in_head() && !message_->is_whole();
    const std::string plain = without_colours(line.text);
    if (!in_body) line.text = plain;
    std::size_t start = find_start_line(line.text);
    if (message_ && !message_->is_whole() && start != npos &&
        find_start_line(message_->without_prefix(line.text)) != 0) {
      start = npos;
    }
    if (start != npos) return begin_message(line, start);
    if (message_ && message_->add(line)) return;
    end_message();
    if (!detail::trim(line.text).empty()) sender_ = sender_in(line.text);
  }

  void begin_message(const Line& line, std::size_t start) {
    end_message();
    const std::string_view prefix = line.text.substr(0, start);
    const std::string_view text = detail::trim(line.text.substr(start));
    if (is_ngrep_heading(prefix)) sender_ = sender_in(prefix);
    first_line_ = line.number;
    const auto lines = unflatten(text);
    if (!lines) return (void)message_.emplace(prefix, text);
    message_.emplace("", lines->front());
    for (const std::string_view part : std::span(*lines).subspan(1)) message_->add({part, "\r\n"});
    end_message(true);
  }

  void end_message(bool body_is_guessed = false) {
    if (!message_) return;
    sink_({message_->text(), sender_, {Place::Unit::line, first_line_}, body_is_guessed});
    message_.reset();
    sender_.clear();
  }

  const Sink& sink_;
  bool after_ngrep_heading_ = false;
  std::vector<std::string> wrapped_;
  std::string sender_;
  std::size_t first_line_ = 0;
  std::optional<PastedMessage> message_;
};

}  // namespace

Result<Reading> read_log(const Input& input, const Sink& sink) {
  LogReader reader(sink);
  std::size_t last_line = 0;
  const auto read = for_each_line(input, [&](const Line& line) {
    last_line = line.number;
    reader.add(line);
  });
  if (!read) return read.error();
  return reader.finish(last_line);
}

}  // namespace sipauth::trace
