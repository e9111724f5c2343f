#include "trace/capture/framer.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "trace/trace.hpp"

namespace sipauth::trace {

void Framer::add(std::string_view bytes, const StreamOutput& output) {
  constexpr std::size_t longest_start_line = 8192;
  while (!bytes.empty()) {
    const bool in_body = state_ == State::body;
    const std::size_t wanted = in_body ? body_left_ : std::min(bytes.find('\n'), bytes.size()) + 1;
    const std::string_view part = bytes.substr(0, wanted);
    bytes.remove_prefix(part.size());
    message_.append(part);
    if (in_body) {
      body_left_ -= part.size();
    } else if (message_.size() > (in_message() ? max_message : longest_start_line)) {
      restart(output);
    } else if (part.ends_with('\n')) {
      end_line(output);
    }
    if (state_ == State::body && body_left_ == 0) {
      output.found(message_);
      state_ = State::seeking;
      restart(output);
    }
  }
}

void Framer::end_line(const StreamOutput& output) {
  const std::string_view line = std::string_view(message_).substr(line_start_);
  line_start_ = message_.size();
  if (state_ == State::seeking) {
    // It is of a message whose start was missed.
    if (line.starts_with("CSeq:")) output.lost(Skip::broken_stream, line);
    if (!detail::starts_message(line)) return restart(output);
    state_ = State::head;
  } else if (line == "\r\n" || line == "\n") {
    const auto head = detail::parse_message(message_, detail::Origin::wire);
    if (!head || head->content_length > max_message) return restart(output);
    body_left_ = head->content_length.value_or(0);
    state_ = State::body;
  }
}

void Framer::restart(const StreamOutput& output) {
  if (in_message()) output.lost(Skip::broken_stream, message_);
  state_ = State::seeking;
  std::string().swap(message_);
  line_start_ = 0;
}

}  // namespace sipauth::trace
