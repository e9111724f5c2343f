#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/wiped.hpp"
#include "redis/poller.hpp"
#include "redis/resolver.hpp"
#include "redis/tls.hpp"

namespace sipauth::detail::redis {

/// Bytes to and from one server, over TCP, TLS or a Unix socket. No call blocks. After an error it
/// is of no more use. The error is Errc::unavailable if it may pass by itself.
class Stream {
 public:
  /// `poller`, and `tls` if there is one, must outlive it.
  Stream(const Poller& poller, Address address, const TlsContext* tls);

  /// Keeps the bytes for flush().
  void write(std::string_view bytes);
  /// Starts to connect if that is still to do, and sends what it can.
  Result<void> flush();
  /// Acts on its descriptor if that is among the `ready`, and appends what has come to `input`.
  Result<void> read(std::span<const int> ready, std::string& input);

 private:
  enum class State : std::uint8_t { unopened, looking_up, connecting, open };

  Result<void> open();
  Result<void> finish_look_up();
  /// `fault` is the errno of the attempt before.
  Result<void> connect_to_next(int fault);
  Result<void> finish_connecting(int socket);
  Result<void> receive(int socket, std::string& input);
  Result<void> transmit(Watched& socket);

  const Poller& poller_;
  Address address_;
  const TlsContext* tls_context_;
  State state_ = State::unopened;
  /// The look-up's signal, and then the socket.
  std::optional<Watched> watched_;
  std::future<Result<SocketNames>> looked_up_;
  SocketNames untried_;
  std::optional<TlsSession> tls_;
  /// It holds the password for a moment.
  std::vector<char, WipingAllocator<char>> output_;
  std::string encrypted_output_;
};

}  // namespace sipauth::detail::redis
