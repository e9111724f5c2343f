#include "redis/stream.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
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

Stream::Stream(const Poller& poller, Address address, const TlsContext* tls)
    : poller_(poller), address_(std::move(address)), tls_context_(tls) {}

void Stream::write(std::string_view bytes) {
  const std::size_t before = output_.size();
  output_.resize(before + bytes.size());
  bytes.copy(output_.data() + before, bytes.size());
}

Result<void> Stream::flush() {
  if (!watched_) return open();
  return state_ == State::open ? transmit(*watched_) : Result<void>();
}

Result<void> Stream::read(std::span<const int> ready, std::string& input) {
  if (!watched_) return {};
  const int descriptor = watched_->get();
  if (std::ranges::find(ready, descriptor) == ready.end()) return {};
  switch (state_) {
    case State::looking_up: return finish_look_up();
    case State::connecting: return finish_connecting(descriptor);
    default: return receive(descriptor, input);
  }
}

Result<void> Stream::open() {
  if (tls_context_ != nullptr) {
    auto session = tls_context_->start(address_.host);
    if (!session) return session.error();
    tls_ = std::move(*session);
  }
  if (auto names = without_look_up(address_)) {
    untried_ = std::move(*names);
    return connect_to_next(EADDRNOTAVAIL);
  }
  auto look_up = LookUp::start(address_);
  if (!look_up) return look_up.error();
  looked_up_ = std::move(look_up->names);
  state_ = State::looking_up;
  return watched_.emplace(poller_, std::move(look_up->signal)).await(false);
}

Result<void> Stream::finish_look_up() {
  if (looked_up_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return {};
  auto names = looked_up_.get();
  if (!names) return names.error();
  untried_ = std::move(*names);
  return connect_to_next(EADDRNOTAVAIL);
}

Result<void> Stream::connect_to_next(int fault) {
  state_ = State::connecting;
  while (!untried_.empty()) {
    const SocketName name = untried_.front();
    untried_.erase(untried_.begin());
    Descriptor attempt(socket(name.bytes.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!attempt ||
        (connect(attempt.get(), reinterpret_cast<const sockaddr*>(&name.bytes), name.size) != 0 &&
         errno != EINPROGRESS)) {
      fault = errno;
      continue;
    }
    const int on = 1;
    if (address_.port) setsockopt(attempt.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return watched_.emplace(poller_, std::move(attempt)).await(true);
  }
  return socket_error(fault);
}

Result<void> Stream::finish_connecting(int socket) {
  int fault = 0;
  socklen_t size = sizeof fault;
  getsockopt(socket, SOL_SOCKET, SO_ERROR, &fault, &size);
  if (fault != 0) return connect_to_next(fault);
  state_ = State::open;
  return {};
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
