#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

namespace sipauth::trace {

/// Cuts a byte stream into SIP messages (RFC 3261 §18.3). It passes over all that lies between
/// them, so it may start in mid-stream.
class Framer {
 public:
  using OnMessage = std::function<void(std::string_view)>;

  void add(std::string_view bytes, const OnMessage& on_message);

  [[nodiscard]] bool in_message() const { return state_ != State::seeking; }
  [[nodiscard]] std::size_t heap_bytes() const { return message_.capacity(); }
  /// How many were too large or unreadable since the last call.
  std::size_t take_skipped();

 private:
  enum class State { seeking, head, body };

  void end_line();
  void restart();

  State state_ = State::seeking;
  std::string message_;
  std::size_t line_start_ = 0;
  std::size_t body_left_ = 0;
  std::size_t skipped_ = 0;
};

}  // namespace sipauth::trace
