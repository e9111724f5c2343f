#include "trace/log/log.hpp"

#include <algorithm>
#include <utility>

#include "base/ascii.hpp"
#include "trace/key.hpp"
#include "trace/log/clock.hpp"
#include "trace/log/echoes.hpp"
#include "trace/log/edits.hpp"
#include "trace/log/escapes.hpp"
#include "trace/log/heading.hpp"
#include "trace/log/layout.hpp"
#include "trace/log/margin.hpp"
#include "trace/log/markup.hpp"
#include "trace/log/ngrep.hpp"
#include "trace/log/pasted_message.hpp"
#include "trace/log/sniffed_packet.hpp"
#include "trace/log/wireshark_text.hpp"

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

Place at_line(std::size_t number) { return {Place::Unit::line, number}; }

// In a stream that tshark follows, each segment comes after a line with its size.
bool is_segment_size(std::string_view line) {
  line = detail::trim(line);
  return !line.empty() && std::ranges::all_of(line, detail::is_digit);
}

// Sorts a log's lines into messages, their headings and the rest.
class LogReader {
 public:
  LogReader(const Sink& sink, Margin& margin) : sink_(sink), margin_(margin) {}

  void add(const Line& line) {
    constexpr std::size_t most_wrapped = 4096;
    last_line_ = line.number;
    ends_in_mid_line_ = line.end.empty();
    const bool is_heading = is_ngrep_heading(line.text) || is_tcpdump_heading(line.text) ||
                            is_tshark_summary(line.text);
    if (packet_ && !is_heading) packet_->add(line);
    if (after_ngrep_heading_ && line.text.starts_with("  ") && line.text.size() < 1024 &&
        wrapped_.size() < most_wrapped) {
      wrapped_.emplace_back(line.text);
      return;
    }
    flush_wrapped(line.number);
    after_ngrep_heading_ = is_ngrep_heading(line.text);
    if (is_heading) begin_packet(line);
    if (line.text.find(": ESP(spi=") != npos)
      sink_.lost({.cause = Skip::ipsec, .place = at_line(line.number)});
    follows_tcp_ = follows_tcp_ || line.text.starts_with("Follow: tcp,");
    if (follows_tcp_ && is_segment_size(line.text) && message_ && !message_->lacks_body())
      end_message(true);
    if (line.resumes_record && message_ && message_->in_open_header()) end_message(true);
    add_line(line);
  }

  void finish(Reading& reading) {
    flush_wrapped(last_line_ + 1);
    const bool broke_off = message_ && breaks_off(*message_);
    if (broke_off || (message_ && message_->lacks_body())) {
      reading.cut_off = true;
      reading.warnings.emplace_back("the last message looks cut off");
    }
    if (broke_off && messages_ != 0) {
      packet_.reset();
      sink_.lost({Skip::cut_off, message_->text().message, ends_, at_line(first_line_)});
    } else {
      end_message();
    }
    end_packet();
  }

 private:
  // People often stop copying after the header of interest.
  [[nodiscard]] bool breaks_off(const PastedMessage& last) const {
    if (!last.has_headers() || !last.lacks_headers() || heading_line_ > first_line_) return false;
    if (messages_ == 0) return ends_in_mid_line_;
    const std::string text = last.text().message;
    const bool is_verdict = text.starts_with("SIP/2.0") && !text.starts_with("SIP/2.0 401") &&
                            !text.starts_with("SIP/2.0 407");
    return !last.has_cseq() || !(is_verdict || (last.has_authentication() && !ends_in_mid_line_));
  }

  void flush_wrapped(std::size_t next_line) {
    if (wrapped_.empty()) return;
    add_line({unwrap(wrapped_), "\n", next_line - wrapped_.size()});
    wrapped_.clear();
  }

  // What a sniffer shows of a message ends with the packet, though TCP may have more of it.
  void begin_packet(const Line& heading) {
    end_message(message_ && message_->lacks_headers());
    end_packet();
    shown_in_packet_ = Key{};
    packet_.emplace(heading);
  }

  void end_packet() {
    if (const auto loss = packet_ ? packet_->loss() : std::nullopt) sink_.lost(*loss);
    packet_.reset();
  }

  void add_line(Line line) {
    // A body is taken byte for byte.
    const bool in_body = message_ && message_->lacks_body();
    std::string plain = without_colours(line.text);
    undo_hard_spaces(plain);
    undo_markup(plain);
    if (!in_body && is_hex_dump(plain)) return;
    const std::size_t start = find_start_line(plain);
    if (start != npos && !(message_ && message_->quotes_start_line(plain, start)))
      return begin_message({plain, line.end, line.number}, start);
    if (!in_body) line.text = plain;

    using Fit = PastedMessage::Fit;
    const Fit fit = message_ ? message_->add(line) : Fit::past_end;
    if (fit == Fit::header)
      margin_.add_header(message_->header_count() - 1, message_->in_authentication());
    if (fit == Fit::past_end || message_->is_complete()) end_message();
    if (fit != Fit::header && !flattened_) note_heading(plain, line.number);
    if (fit == Fit::past_end || fit == Fit::foreign) note_stray(plain, line.number);
  }

  void note_heading(std::string_view text, std::size_t number) {
    Ends ends = ends_in(text);
    if (ends.source.empty() && ends.destination.empty()) return;
    heading_ = std::move(ends);
    heading_line_ = number;
  }

  // Every message has a CSeq, so one that is left over shows that a message was missed.
  void note_stray(std::string_view text, std::size_t number) {
    if (text.ends_with("B blob data]"))
      sink_.lost({.cause = Skip::journal_blob, .place = at_line(number)});
    const std::size_t cseq = text.find("CSeq: ");
    const bool has_cseq = cseq != npos && !known_header(text.substr(cseq)).empty();
    if (!has_cseq && text.find("uthorization: Digest") == npos) return;
    // A log may start in mid-message, and may repeat a header that it has shown.
    const bool is_missed = has_cseq && messages_ != 0;
    sink_.lost({Skip::unknown_layout, is_missed ? text.substr(cseq) : "", {}, at_line(number)});
  }

  void begin_message(const Line& line, std::size_t start) {
    constexpr std::size_t reach_of_heading = 6;
    end_message();
    margin_.begin_message();
    const std::string_view prefix = line.text.substr(0, start);
    const std::string_view text = detail::trim(line.text.substr(start));
    if (!flattened_) note_heading(prefix, line.number);
    ends_ = line.number - heading_line_ <= reach_of_heading ? heading_ : Ends();
    first_line_ = line.number;
    const auto lines = flattened_ ? std::nullopt : unflatten(text);
    if (!lines) return (void)message_.emplace(prefix, text);
    // One packet may hold several messages.
    flattened_ = true;
    heading_line_ = line.number;
    for (const std::string_view part : *lines) add_line({part, "\r\n", line.number});
    end_message();
    flattened_ = false;
    heading_ = {};
  }

  void end_message(bool is_piece = false) {
    if (!message_) return;
    const PastedMessage message = std::move(*message_);
    message_.reset();
    const auto [text, edit] = message.text();
    // A start line alone is a log's remark, a sipfrag, or part of tcpdump's heading.
    if (!message.has_headers()) return note_stray(text, first_line_);
    if (packet_) packet_->add_message(text, first_line_);
    if (!flattened_ && heading_line_ <= first_line_) heading_ = {};
    if (message.has_suffix())
      return sink_.lost({Skip::unknown_layout, text, ends_, at_line(first_line_)});
    if (is_piece || message.is_piece() || (flattened_ && message.in_head()))
      return sink_.lost({Skip::message_in_pieces, text, ends_, at_line(first_line_)});
    if (margin_.garbles(text))
      return sink_.lost({Skip::unknown_layout, text, ends_, at_line(first_line_)});
    if (!message.has_cseq() && !message.has_authentication()) {
      if (text.find("\r\nVia:") != npos)
        sink_.lost({Skip::unknown_layout, text, ends_, at_line(first_line_)});
      return;
    }
    // tcpdump -v -A shows each message twice.
    const Key head = key_of({std::string_view(text).substr(0, text.find("\r\n\r\n"))});
    if (shown_in_packet_ && std::exchange(*shown_in_packet_, head) == head) return;
    ++messages_;
    sink_.found({text, ends_, at_line(first_line_), flattened_, message.lacks_headers(), edit,
                 flattened_ ? Cut::none : margin_.cut(message.lacks_headers())});
  }

  const Sink& sink_;
  Margin& margin_;
  bool after_ngrep_heading_ = false;
  std::vector<std::string> wrapped_;
  bool flattened_ = false;
  /// The last message under a sniffer's heading. None in other logs.
  std::optional<Key> shown_in_packet_;
  std::optional<SniffedPacket> packet_;
  bool follows_tcp_ = false;
  Ends heading_;
  std::size_t heading_line_ = 0;
  std::size_t last_line_ = 0;
  bool ends_in_mid_line_ = false;
  std::optional<PastedMessage> message_;
  Ends ends_;
  std::size_t first_line_ = 0;
  std::size_t messages_ = 0;
};

template <typename Stage>
OnLine into(Stage& stage) {
  return [&stage](const Line& line) { stage.add(line); };
}

}  // namespace

// A line goes through them from the last to the first.
struct Log::Stages {
  explicit Stages(const Sink& sink) : reader(sink, margin) {}

  Margin margin;
  LogReader reader;
  Echoes echoes{into(reader)};
  // A string that was escaped may be logged by a program that escapes it again.
  Unescaper inner{[next = into(echoes)](const Line& line) { split_collapsed(line, next); }};
  Unescaper outer{into(inner)};
  QuotedLines quoted{into(outer)};
  WiresharkText wireshark{into(quoted)};
  JsonRecords records{into(wireshark)};
  Listing listing{[this](const Line& line) {
    margin.add(line);
    records.add(line);
  }};
  LogClock clock;
};

Log::Log(const Sink& sink) : sink_(sink), stages_(std::make_unique<Stages>(sink)) {}

Log::~Log() = default;

Result<void> Log::read(const Input& input, std::size_t position) {
  return for_each_line(input, [&](Line line) {
    position_ = line.number += position;
    if (const auto time = sink_.tick ? stages_->clock.read(line.text) : std::nullopt)
      sink_.tick(*time);
    stages_->listing.add(line);
    if (line.too_long) sink_.lost({Skip::long_line, line.text, {}, at_line(line.number)});
  });
}

void Log::finish(Reading& reading) {
  stages_->listing.finish();
  stages_->wireshark.finish();
  stages_->reader.finish(reading);
}

}  // namespace sipauth::trace
