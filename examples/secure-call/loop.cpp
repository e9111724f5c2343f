#include "loop.hpp"

#include <unistd.h>

#include <stdexcept>
#include <utility>
#include <vector>

namespace {

// Returns once Sofia-SIP has done something, one of the other sockets is ready, or the time is up.
void step_sip(su_root_t* root, const std::vector<GPollFD>& others, su_duration_t milliseconds) {
  const auto only_wake = [](su_root_magic_t*, su_wait_t*, su_wakeup_arg_t*) { return 0; };
  // Each is a copy, because a message may lead to an ICE restart, which closes the sockets.
  std::vector<std::pair<int, int>> registered;
  for (const GPollFD& socket : others) {
    su_wait_t wait = SU_WAIT_INIT;
    const int copy = dup(socket.fd);
    su_wait_create(&wait, copy, socket.events);
    registered.emplace_back(su_root_register(root, &wait, only_wake, nullptr, 0), copy);
  }
  su_root_step(root, milliseconds);
  for (const auto& [index, copy] : registered) {
    su_root_deregister(root, index);
    close(copy);
  }
}

}  // namespace

Loop::Loop()
    : root_(su_init() == 0 ? su_root_create(nullptr) : nullptr), context_(g_main_context_new()) {
  if (root_ == nullptr) throw std::runtime_error("Sofia-SIP cannot start");
  su_root_threading(root_, 0);
  g_main_context_acquire(context_);
}

Loop::~Loop() {
  // libnice frees some of its memory from the loop.
  while (g_main_context_iteration(context_, FALSE) != FALSE) {
  }
  g_main_context_release(context_);
  g_main_context_unref(context_);
  su_root_destroy(root_);
  su_deinit();
}

void Loop::run() {
  while (!is_stopped_) wait_once();
}

// GLib says what it waits for, and Sofia-SIP waits for that beside its own.
void Loop::wait_once() {
  gint priority = 0;
  gint timeout = 0;
  g_main_context_prepare(context_, &priority);
  std::vector<GPollFD> sockets(
      static_cast<std::size_t>(g_main_context_query(context_, priority, &timeout, nullptr, 0)));
  const auto count = static_cast<gint>(sockets.size());
  g_main_context_query(context_, priority, &timeout, sockets.data(), count);

  // What is due already comes before any new message.
  if (timeout != 0) step_sip(root_, sockets, timeout < 0 ? SU_DURATION_MAX : timeout);
  g_poll(sockets.data(), static_cast<guint>(count), 0);
  if (g_main_context_check(context_, priority, sockets.data(), count) != FALSE)
    g_main_context_dispatch(context_);
}

Timer::Timer(const Loop& loop, std::function<void()> on_expiry)
    : context_(loop.context()), on_expiry_(std::move(on_expiry)) {}

void Timer::set(std::chrono::milliseconds delay) {
  cancel();
  source_ = g_timeout_source_new(static_cast<guint>(delay.count()));
  const auto expire = [](gpointer self) -> gboolean {
    static_cast<Timer*>(self)->cancel();
    static_cast<Timer*>(self)->on_expiry_();
    return G_SOURCE_REMOVE;
  };
  g_source_set_callback(source_, expire, this, nullptr);
  g_source_attach(source_, context_);
}

void Timer::cancel() {
  if (source_ == nullptr) return;
  g_source_destroy(source_);
  g_source_unref(std::exchange(source_, nullptr));
}
