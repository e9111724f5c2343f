#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "trace/log/lines.hpp"

namespace sipauth::trace {

/// Turns the tree that Wireshark exports and `tshark -V` prints into a plain log: a heading, the
/// start line and the well-known headers. Other text passes through.
class WiresharkText {
 public:
  explicit WiresharkText(OnLine on_line) : on_line_(std::move(on_line)) {}

  void add(const Line& line);
  /// Ends a message that is open.
  void finish();

 private:
  void note_ends(std::string_view label);
  void add_to_message(std::string_view label);
  void flush_header();

  OnLine on_line_;
  std::size_t number_ = 0;
  bool in_message_ = false;
  Ends hosts_;
  Ends ports_;
  std::string header_;
  /// Wireshark cuts a line at 240 bytes, but lists a header's parameters under it.
  bool rebuilding_ = false;
  bool user_is_hashed_ = false;
};

}  // namespace sipauth::trace
