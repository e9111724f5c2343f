#pragma once

#include <string>

#include "base/message.hpp"
#include "base/wiped.hpp"

namespace sipauth::tool {

/// "standard input" for "-", and otherwise the path.
std::string input_name(const std::string& path);

/// The bytes of a file, or of standard input for "-". At most 64 MiB.
detail::WipedText read_input(const std::string& path);

/// A SIP message as people save one: in UTF-8 or UTF-16, with CRLF or LF.
class MessageFile {
 public:
  explicit MessageFile(const std::string& path);
  /// For text that was taken out of the input with this name.
  MessageFile(std::string name, detail::WipedText text);
  MessageFile(const MessageFile&) = delete;
  MessageFile& operator=(const MessageFile&) = delete;

  const detail::Message& operator*() const { return message_; }
  const detail::Message* operator->() const { return &message_; }

  /// Whether more than white space follows the body.
  [[nodiscard]] bool has_trailing_text() const;

  /// As a response. Bare header lines count as a 401, or as a 407 if only a proxy challenges.
  [[nodiscard]] Response response() const;

 private:
  void restore_line_ends();

  std::string name_;
  detail::WipedText text_;
  std::string body_;
  detail::Message message_;
};

}  // namespace sipauth::tool
