#include "registrar/event_loop.hpp"

#include <sys/epoll.h>

#include <algorithm>
#include <array>
#include <span>

#include "cli/command.hpp"
#include "os/error.hpp"

namespace sipauth::tool {
namespace {

bool control(int poller, int operation, int descriptor, EventLoop::Await what) {
  epoll_event event{};
  if (what == EventLoop::Await::input) event.events = EPOLLIN;
  if (what == EventLoop::Await::room_for_output) event.events = EPOLLOUT;
  event.data.fd = descriptor;
  return epoll_ctl(poller, operation, descriptor, &event) == 0;
}

}  // namespace

EventLoop::EventLoop() : poller_(epoll_create1(EPOLL_CLOEXEC)) {
  if (!poller_) throw Trouble(detail::errno_error("cannot make an event loop").message);
}

void EventLoop::watch(int descriptor, std::function<void()> on_ready) {
  callbacks_[descriptor] = std::move(on_ready);
  if (!control(poller_.get(), EPOLL_CTL_ADD, descriptor, Await::input))
    throw Trouble(detail::errno_error("cannot watch a descriptor").message);
}

void EventLoop::await(int descriptor, Await what) {
  control(poller_.get(), EPOLL_CTL_MOD, descriptor, what);
}

void EventLoop::forget(int descriptor) {
  control(poller_.get(), EPOLL_CTL_DEL, descriptor, Await::nothing);
  callbacks_.erase(descriptor);
}

void EventLoop::turn(std::chrono::milliseconds longest) {
  constexpr int most_events = 64;
  std::array<epoll_event, most_events> events{};
  const int count =
      epoll_wait(poller_.get(), events.data(), most_events, static_cast<int>(longest.count()));
  for (const epoll_event& event :
       std::span(events).first(static_cast<std::size_t>(std::max(count, 0)))) {
    const int descriptor = event.data.fd;
    const auto found = callbacks_.find(descriptor);
    if (found == callbacks_.end()) continue;
    try {
      // A copy, since it may forget itself.
      const auto callback = found->second;
      callback();
    } catch (const std::exception& error) {
      failed_.give(error.what());
    }
  }
}

}  // namespace sipauth::tool
