#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "trace/log/lines.hpp"

namespace sipauth::trace {

/// Rebuilds one message from the lines of a log, as near as can be to what was sent.
class PastedMessage {
 public:
  /// What a line is to the message.
  enum class Fit { header, body, foreign, past_end };

  /// `prefix` is what the log has in front of the start line, such as a time or an indent.
  PastedMessage(std::string_view prefix, std::string_view start_line);

  Fit add(const Line& line);

  /// Whether a start line at this place in the line is only the value of one of its headers.
  [[nodiscard]] bool quotes_start_line(std::string_view line, std::size_t start) const;

  /// Whether it broke off in the headers, with neither an empty line nor Content-Length.
  [[nodiscard]] bool lacks_headers() const { return in_head() && !has_length_; }
  /// Whether a packet, or a record of the log, ended before the headers did.
  [[nodiscard]] bool is_piece() const { return part_ == Part::broken; }
  /// Whether the log puts text of its own behind each line, as the CSeq shows.
  [[nodiscard]] bool has_suffix() const { return has_suffix_; }
  [[nodiscard]] bool in_head() const { return part_ == Part::head; }
  /// Whether the last header so far may lack its end.
  [[nodiscard]] bool in_open_header() const { return in_head() && !header_is_length_; }
  [[nodiscard]] bool lacks_body() const { return part_ == Part::body; }
  [[nodiscard]] bool is_complete() const { return part_ == Part::complete; }
  [[nodiscard]] bool has_headers() const { return !header_.empty(); }
  [[nodiscard]] std::size_t header_count() const { return header_count_; }
  /// Whether the last header is a challenge or credentials.
  [[nodiscard]] bool in_authentication() const { return header_is_authentication_; }
  [[nodiscard]] bool has_cseq() const { return has_cseq_; }
  /// Whether it has a challenge or credentials.
  [[nodiscard]] bool has_authentication() const { return has_authentication_; }

  struct Text {
    /// If the body could not be restored to its length, it is left out.
    std::string message;
    std::string_view edit;
  };

  [[nodiscard]] Text text() const;

 private:
  enum class Part {
    head,
    /// After an empty line, with no Content-Length. A web page may have put that between headers.
    paused,
    broken,
    body,
    complete
  };

  Fit add_to_head(std::string_view line, std::optional<std::string_view> rest);
  Fit add_header(std::string_view text);
  Fit continue_header(std::string_view text);
  [[nodiscard]] bool continues_header(std::string_view text) const;
  [[nodiscard]] bool ends_packet_early(std::string_view line) const;
  [[nodiscard]] bool resumes_in_new_record(std::string_view text) const;
  void end_head();
  Fit add_to_body(std::string_view text, std::string_view end);

  Part part_ = Part::head;
  std::string start_prefix_;
  /// That of the last header, which need not be the start line's.
  std::string prefix_;
  /// ngrep -W byline shows CR as a dot.
  bool dotted_;
  bool had_dot_ = false;
  /// Pasting can make two line ends of each CRLF.
  bool double_spaced_ = false;
  std::size_t lines_seen_ = 0;
  std::size_t foreign_in_a_row_ = 0;
  /// All before the last header, and that one, which may go on.
  std::string head_;
  std::string header_;
  bool header_has_open_quote_ = false;
  bool header_was_wrapped_ = false;
  bool header_is_length_ = false;
  bool header_is_authentication_ = false;
  std::size_t header_count_ = 0;
  std::string_view edit_;
  bool has_cseq_ = false;
  bool has_suffix_ = false;
  bool has_authentication_ = false;
  bool has_length_ = false;
  std::size_t length_ = 0;
  /// The body with its line ends as they stand, as CRLF, and as LF.
  std::array<std::string, 3> spellings_;
  std::string body_;
};

}  // namespace sipauth::trace
