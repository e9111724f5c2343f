#pragma once

#include <string>
#include <utility>

#include "trace/log/lines.hpp"

// Logs that keep a message on one line. Each stage here hands on lines as they were before that.
namespace sipauth::trace {

/// Joins the lines that sed's l command has wrapped, and makes an escaped line end of its $.
class Listing {
 public:
  explicit Listing(OnLine on_line) : on_line_(std::move(on_line)) {}

  void add(const Line& line);
  /// Hands on what was held back, as it came.
  void finish();

 private:
  OnLine on_line_;
  /// Lines that end in a backslash, until one shows whether they are wrapped.
  std::string held_;
  std::size_t first_held_ = 0;
  /// Whether all lines since a start line have had the mark.
  bool is_listed_ = false;
};

/// Takes the text out of JSON records. One may hold a whole message, or a line of one as Docker's
/// do.
class JsonRecords {
 public:
  explicit JsonRecords(OnLine on_line) : on_line_(std::move(on_line)) {}

  void add(const Line& line);

 private:
  OnLine on_line_;
  /// The member that last held a start line.
  std::string text_member_ = "log";
};

/// Takes each line of a message out of the quotes that it stands in, as in logfmt's msg="...".
class QuotedLines {
 public:
  explicit QuotedLines(OnLine on_line) : on_line_(std::move(on_line)) {}

  void add(const Line& line);

 private:
  OnLine on_line_;
  /// What opened the last start line, up to its quote. Empty if it was not quoted.
  std::string opening_;
};

/// Splits a message whose line ends became blanks, as syslog-ng and web pages leave it. Its body is
/// lost.
void split_collapsed(const Line& line, const OnLine& on_line);

/// A way to write line ends, such as \r\n or #015#012.
struct Escaping;

/// Undoes escapes from a start line that ends in one, up to a start line that does not.
class Unescaper {
 public:
  explicit Unescaper(OnLine on_line) : on_line_(std::move(on_line)) {}

  void add(Line line);

 private:
  void detect(std::string_view text);
  void add_record(std::string_view text, std::size_t number);

  OnLine on_line_;
  const Escaping* escaping_ = nullptr;
  /// The quote that the message stands in, or 0.
  char quote_ = 0;
  /// Of the last record: whether it left its last line open, and whether it had others.
  bool broke_off_ = false;
  bool had_several_lines_ = false;
};

}  // namespace sipauth::trace
