#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/wiped.hpp"
#include "redis/context.hpp"
#include "redis/dialer.hpp"
#include "redis/poller.hpp"
#include "redis/tls.hpp"

namespace sipauth::detail::redis {

/// Bytes to and from one server, over TCP, TLS or a Unix socket. No call blocks. After an error it
/// is of no more use. The error is Errc::unavailable if it may pass by itself.
class Stream {
 public:
  /// The context and the poller must outlive it.
  Stream(const Context& context, const Poller& poller, Address address);

  /// Keeps the bytes for flush().
  void write(std::string_view bytes);
  /// Starts to connect if that is still to do, and sends what it can.
  Result<void> flush();
  /// Acts on its descriptor if that is among the `ready`, and appends what has come to `input`.
  Result<void> read(std::span<const int> ready, std::string& input);
  /// When read() has work even if its descriptors stay quiet.
  [[nodiscard]] std::optional<Instant> next_step() const noexcept;
  /// What to blame if the time-out comes now.
  [[nodiscard]] std::string_view hold_up() const noexcept;

 private:
  Result<void> open();
  Result<void> receive(int socket, std::string& input);
  Result<void> transmit(Watched& socket);

  const Context& context_;
  const Poller& poller_;
  Address address_;
  /// The first flush() makes the dialer, and the socket then takes its place.
  std::optional<Dialer> dialer_;
  std::unique_ptr<Watched> socket_;
  std::optional<TlsSession> tls_;
  /// It holds the password for a moment.
  std::vector<char, WipingAllocator<char>> output_;
  std::string encrypted_output_;
};

}  // namespace sipauth::detail::redis
