#include "redis/stream.hpp"

#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <system_error>

namespace sipauth::detail::redis {
namespace {

Error socket_error(int number) {
  return {Errc::unavailable, std::generic_category().message(number)};
}

bool is_only_not_now(int number) { return number == EAGAIN || number == EINTR; }

// Takes off the front of `bytes` what the socket accepts, and leaves no copy behind.
template <typename Bytes>
Result<void> send_some(Watched& socket, Bytes& bytes) {
  if (!bytes.empty()) {
    const ssize_t sent = send(socket.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && !is_only_not_now(errno)) return socket_error(errno);
    if (sent > 0) {
      wipe(bytes.data(), static_cast<std::size_t>(sent));
      bytes.erase(bytes.begin(), bytes.begin() + sent);
    }
  }
  return socket.await(!bytes.empty());
}

}  // namespace

Stream::Stream(const Context& context, const Poller& poller, Address address)
    : context_(context), poller_(poller), address_(std::move(address)) {}

void Stream::write(std::string_view bytes) {
  const std::size_t before = output_.size();
  output_.resize(before + bytes.size());
  bytes.copy(output_.data() + before, bytes.size());
}

Result<void> Stream::flush() {
  if (socket_) return transmit(*socket_);
  return dialer_ ? Result<void>() : open();
}

Result<void> Stream::read(std::span<const int> ready, std::string& input) {
  if (socket_) return socket_->is_among(ready) ? receive(socket_->get(), input) : Result<void>();
  if (!dialer_) return {};
  auto connected = dialer_->advance(ready);
  if (!connected) return connected.error();
  socket_ = std::move(*connected);
  if (socket_) dialer_.reset();
  return {};
}

std::optional<Instant> Stream::next_step() const noexcept {
  return dialer_ ? dialer_->next_step() : std::nullopt;
}

std::string_view Stream::hold_up() const noexcept {
  return dialer_ ? dialer_->hold_up() : "it did not answer in time";
}

Result<void> Stream::open() {
  if (const auto& tls = context_.tls) {
    auto session = tls->start(address_.host);
    if (!session) return session.error();
    tls_ = std::move(*session);
  }
  return dialer_.emplace(context_, poller_, address_).start();
}

Result<void> Stream::receive(int socket, std::string& input) {
  std::array<char, 16384> bytes;
  // Bounded, so that a server which never stops cannot keep the caller here.
  for (int round = 0; round < 64; ++round) {
    const ssize_t size = recv(socket, bytes.data(), bytes.size(), 0);
    if (size == 0) return Error{Errc::unavailable, "it closed the connection"};
    if (size < 0) return is_only_not_now(errno) ? Result<void>() : socket_error(errno);
    const std::string_view received(bytes.data(), static_cast<std::size_t>(size));
    if (!tls_) {
      input.append(received);
    } else if (auto decrypted = tls_->decrypt(received, input); !decrypted) {
      return decrypted;
    }
    if (received.size() < bytes.size()) break;
  }
  return {};
}

Result<void> Stream::transmit(Watched& socket) {
  if (!tls_) return send_some(socket, output_);
  const auto taken = tls_->encrypt({output_.data(), output_.size()}, encrypted_output_);
  if (!taken) return taken.error();
  if (*taken) {
    wipe(output_.data(), output_.size());
    output_.clear();
  }
  auto sent = send_some(socket, encrypted_output_);
  if (sent) return sent;
  // A server that refuses our certificate says why and hangs up, while we are still sending.
  std::string ignored;
  auto last_words = receive(socket.get(), ignored);
  return last_words ? sent : last_words;
}

}  // namespace sipauth::detail::redis
