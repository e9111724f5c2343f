#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace sipauth::tool {

/// Cuts the bytes of a connection into SIP messages (RFC 3261 §18.3), in time that is linear in
/// their number however they arrive.
class MessageStream {
 public:
  enum class Found : std::uint8_t {
    nothing_yet,
    message,
    /// Two CRLFs between messages, which ask for one in return (RFC 5626 §3.5.1).
    ping,
    /// Headers that do not tell where the message ends. Nothing can be read after them.
    unreadable_head,
    too_large,
  };
  struct Next {
    Found found;
    std::string text{};
  };

  void append(std::string_view bytes) { buffer_.append(bytes); }
  Next take();

  [[nodiscard]] bool is_inside_message() const { return !buffer_.empty(); }
  [[nodiscard]] std::size_t memory() const { return buffer_.empty() ? 0 : buffer_.capacity(); }

 private:
  bool skip_line_ends();
  std::optional<std::size_t> find_head_end();
  std::string cut(std::size_t size);

  std::string buffer_;
  /// The blank line does not start in front of this.
  std::size_t searched_ = 0;
  /// Known once the headers are whole.
  std::optional<std::size_t> message_size_;
  std::size_t empty_lines_ = 0;
};

}  // namespace sipauth::tool
