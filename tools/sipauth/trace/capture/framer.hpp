#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "trace/skip.hpp"

namespace sipauth::trace {

/// Takes what a byte stream is cut into.
struct StreamOutput {
  std::function<void(std::string_view)> found;
  std::function<void(Skip, std::string_view)> lost;
};

/// Cuts a byte stream into SIP messages (RFC 3261 §18.3). It passes over all that lies between
/// them, so it may start in mid-stream.
class Framer {
 public:
  void add(std::string_view bytes, const StreamOutput& output);
  /// Gives up a message that has begun.
  void restart(const StreamOutput& output);

  [[nodiscard]] bool in_message() const { return state_ != State::seeking; }
  [[nodiscard]] std::string_view unfinished() const { return message_; }
  [[nodiscard]] std::size_t heap_bytes() const { return message_.capacity(); }

 private:
  enum class State { seeking, head, body };

  void end_line(const StreamOutput& output);

  State state_ = State::seeking;
  std::string message_;
  std::size_t line_start_ = 0;
  std::size_t body_left_ = 0;
};

}  // namespace sipauth::trace
