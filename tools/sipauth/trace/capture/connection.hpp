#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "trace/capture/framer.hpp"
#include "trace/capture/websocket.hpp"

namespace sipauth::trace {

/// Finds out what one direction of a connection speaks, even from mid-stream, and cuts it into
/// messages: those of SIP, of WebSocket or of HEP.
class Connection {
 public:
  void add(std::string_view bytes, const StreamOutput& output);
  /// For bytes that the capture missed.
  void skip_gap(const StreamOutput& output);
  void end(const StreamOutput& output);

  /// The last bytes, which do not yet make a message or a frame.
  [[nodiscard]] std::string_view unfinished() const {
    return pending_.empty() ? framer_.unfinished() : pending_;
  }
  [[nodiscard]] std::size_t heap_bytes() const {
    return pending_.capacity() + framer_.heap_bytes() + websocket_.heap_bytes();
  }

 private:
  enum class State { undecided, plain, proxy_header, handshake, websocket, hep, tls };

  /// What one step has read, and the state that follows.
  struct Step {
    std::size_t used;
    State next;
  };

  static std::optional<State> recognise(std::string_view bytes);
  Step step(std::string_view bytes, const StreamOutput& output);
  static Step read_proxy_header(std::string_view bytes);
  static Step read_handshake(std::string_view bytes);
  static Step read_hep(std::string_view bytes, const StreamOutput& output);
  [[nodiscard]] bool in_message() const;

  State state_ = State::undecided;
  bool speaks_sip_ = false;
  std::string pending_;
  Framer framer_;
  WebSocket websocket_;
};

}  // namespace sipauth::trace
