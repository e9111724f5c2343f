#include "redis/dialer.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <system_error>

namespace sipauth::detail::redis {
namespace {

// RFC 8305 §5 recommends this delay between attempts.
constexpr std::chrono::milliseconds longest_step{250};

}  // namespace

Dialer::Dialer(const Context& context, const Poller& poller, Address address)
    : context_(context), poller_(poller), address_(std::move(address)) {}

Result<void> Dialer::start() {
  if (auto names = without_look_up(address_)) return connect_to(std::move(*names));
  auto look_up = LookUp::start(address_, context_.address_book);
  if (!look_up) return look_up.error();
  looked_up_ = std::move(look_up->names);
  put_off_step();
  return look_up_signal_.emplace(poller_, std::move(look_up->signal)).await(false);
}

Result<std::unique_ptr<Watched>> Dialer::advance(std::span<const int> ready) {
  if (!look_up_signal_) return await_attempts(ready);
  if (const auto awaited = await_look_up(); !awaited) return awaited.error();
  return {nullptr};
}

std::string_view Dialer::hold_up() const noexcept {
  return look_up_signal_ ? "the look-up of its name did not end in time"
                         : "no connection to it came about in time";
}

bool Dialer::is_step_due() const {
  return next_step_ && *next_step_ <= std::chrono::steady_clock::now();
}

void Dialer::put_off_step() {
  next_step_ = std::chrono::steady_clock::now() +
               std::clamp(context_.timeout / 4, std::chrono::milliseconds(1), longest_step);
}

Result<void> Dialer::await_look_up() {
  if (looked_up_.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
    auto names = looked_up_.get();
    return names ? connect_to(std::move(*names)) : names.error();
  }
  if (!is_step_due()) return {};
  put_off_step();
  SocketNames known = context_.address_book->names(address_);
  return known.empty() ? Result<void>() : connect_to(std::move(known));
}

Result<void> Dialer::connect_to(SocketNames names) {
  look_up_signal_.reset();
  untried_ = std::move(names);
  context_.address_book->resume(address_, untried_);
  return connect_to_next();
}

Result<void> Dialer::connect_to_next() {
  next_step_.reset();
  while (!untried_.empty()) {
    const SocketName name = untried_.front();
    untried_.erase(untried_.begin());
    Descriptor attempt(socket(name.bytes.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!attempt ||
        (connect(attempt.get(), reinterpret_cast<const sockaddr*>(&name.bytes), name.size) != 0 &&
         errno != EINPROGRESS)) {
      fault_ = errno;
      continue;
    }
    const int on = 1;
    if (address_.port) setsockopt(attempt.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    context_.address_book->note_tried(address_, name);
    if (!untried_.empty()) put_off_step();
    attempts_.push_back({name, std::make_unique<Watched>(poller_, std::move(attempt))});
    return attempts_.back().socket->await(true);
  }
  if (!attempts_.empty()) return {};
  return Error{Errc::unavailable, std::generic_category().message(fault_)};
}

Result<std::unique_ptr<Watched>> Dialer::await_attempts(std::span<const int> ready) {
  for (Attempt& attempt : attempts_) {
    if (!attempt.socket->is_among(ready)) continue;
    socklen_t size = sizeof fault_;
    getsockopt(attempt.socket->get(), SOL_SOCKET, SO_ERROR, &fault_, &size);
    if (fault_ == 0) {
      context_.address_book->note_tried(address_, attempt.name);
      return std::move(attempt.socket);
    }
    attempt.socket.reset();
  }
  const bool any_failed =
      std::erase_if(attempts_, [](const Attempt& attempt) { return !attempt.socket; }) != 0;
  if (any_failed || is_step_due()) {
    if (const auto started = connect_to_next(); !started) return started.error();
  }
  return {nullptr};
}

}  // namespace sipauth::detail::redis
