#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "trace/capture/framer.hpp"
#include "trace/inflater.hpp"

namespace sipauth::trace {

/// Whether these bytes start a WebSocket frame whose payload starts like SIP.
bool starts_sip_frame(std::string_view bytes);

/// Whether these are whole compressed frames and nothing else. Now and then noise is too.
bool are_compressed_frames(std::string_view bytes);

/// Joins the frames of one direction into messages (RFC 6455 §5, and RFC 7692 for compression).
class WebSocket {
 public:
  /// Reads the frame that starts `bytes`, and gives its size. That is 0 while a part is missing,
  /// and none if it cannot be read.
  std::optional<std::size_t> take_frame(std::string_view bytes, const StreamOutput& output);

  [[nodiscard]] bool in_message() const { return !message_.empty(); }
  [[nodiscard]] std::size_t heap_bytes() const {
    return message_.capacity() + (inflater_ ? Inflater::heap_bytes : 0);
  }

 private:
  bool decompress();

  std::string message_;
  bool compressed_ = false;
  /// A message may refer to the text of earlier ones.
  std::optional<Inflater> inflater_;
};

}  // namespace sipauth::trace
