#include "registrar/message_stream.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "registrar/sockets.hpp"

namespace sipauth::tool {

// True if they make a ping.
bool MessageStream::skip_line_ends() {
  const std::size_t size = std::min(buffer_.find_first_not_of("\r\n"), buffer_.size());
  if (size == 0) return false;
  empty_lines_ += static_cast<std::size_t>(std::ranges::count(cut(size), '\n'));
  if (empty_lines_ < 2) return false;
  empty_lines_ = 0;
  return true;
}

std::optional<std::size_t> MessageStream::find_head_end() {
  const std::string_view text = buffer_;
  for (auto at = text.find('\n', searched_); at != detail::npos; at = text.find('\n', at + 1)) {
    for (const std::string_view end : {"\n\r\n", "\n\n"}) {
      if (text.substr(at).starts_with(end)) return at + end.size();
    }
  }
  searched_ = text.size() - std::min<std::size_t>(text.size(), 2);
  return std::nullopt;
}

std::string MessageStream::cut(std::size_t size) {
  std::string front = buffer_.substr(0, size);
  buffer_.erase(0, size);
  if (buffer_.empty()) buffer_.shrink_to_fit();
  searched_ = 0;
  message_size_.reset();
  return front;
}

MessageStream::Next MessageStream::take() {
  if (skip_line_ends()) return {Found::ping};
  if (!message_size_) {
    const auto head_size = find_head_end();
    if (head_size.value_or(buffer_.size()) > max_message_size) return {Found::too_large};
    if (!head_size) return {Found::nothing_yet};
    const auto head = detail::parse_message(std::string_view(buffer_).substr(0, *head_size),
                                            detail::Origin::wire);
    if (!head) return {Found::unreadable_head, cut(*head_size)};
    const std::size_t body_size = head->content_length.value_or(0);
    if (body_size > max_message_size - *head_size) return {Found::too_large, cut(*head_size)};
    message_size_ = *head_size + body_size;
  }
  if (buffer_.size() < *message_size_) return {Found::nothing_yet};
  empty_lines_ = 0;
  return {Found::message, cut(*message_size_)};
}

}  // namespace sipauth::tool
