#include "redis/poller.hpp"

#include <sys/epoll.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "os/error.hpp"

namespace sipauth::detail::redis {
namespace {

Error cannot_watch() {
  return {Errc::unavailable, errno_error("cannot wait for a connection to Redis").message};
}

}  // namespace

Poller::Poller(Descriptor set) : set_(std::move(set)), process_(getpid()) {}

Result<Poller> Poller::create() {
  Descriptor set(epoll_create1(EPOLL_CLOEXEC));
  if (!set) return cannot_watch();
  return Poller(std::move(set));
}

bool Poller::is_ours() const noexcept { return process_ == getpid(); }

std::span<const int> Poller::wait(Instant until) {
  const Instant now = std::chrono::steady_clock::now();
  const auto longest =
      until > now ? std::chrono::ceil<std::chrono::milliseconds>(until - now).count() : 0;
  std::array<epoll_event, 256> events;
  const int count = epoll_wait(set_.get(), events.data(), events.size(), static_cast<int>(longest));
  ready_.clear();
  for (int i = 0; i < count; ++i) ready_.push_back(events[static_cast<std::size_t>(i)].data.fd);
  return ready_;
}

Watched::Watched(const Poller& poller, Descriptor descriptor) noexcept
    : poller_(poller), descriptor_(std::move(descriptor)) {}

// Closing alone leaves it in the set if a forked child has a copy.
Watched::~Watched() {
  if (events_ != 0 && poller_.is_ours())
    epoll_ctl(poller_.descriptor(), EPOLL_CTL_DEL, get(), nullptr);
}

bool Watched::is_among(std::span<const int> ready) const noexcept {
  return std::ranges::find(ready, get()) != ready.end();
}

Result<void> Watched::await(bool has_output) {
  epoll_event event{};
  event.events = has_output ? EPOLLIN | EPOLLOUT : EPOLLIN;
  event.data.fd = get();
  if (event.events == events_) return {};
  const int operation = events_ == 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
  if (epoll_ctl(poller_.descriptor(), operation, get(), &event) != 0) return cannot_watch();
  events_ = event.events;
  return {};
}

}  // namespace sipauth::detail::redis
