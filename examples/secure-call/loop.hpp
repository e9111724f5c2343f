#pragma once

#include <glib.h>
#include <sofia-sip/su_wait.h>

#include <chrono>
#include <functional>

/// One event loop for Sofia-SIP and for libnice, which runs on GLib. It sleeps until a socket or a
/// timer of either has something to do.
class Loop {
 public:
  Loop();
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop();

  [[nodiscard]] su_root_t* root() const { return root_; }
  [[nodiscard]] GMainContext* context() const { return context_; }

  void run();
  void stop() { is_stopped_ = true; }

 private:
  void wait_once();

  su_root_t* root_;
  GMainContext* context_;
  bool is_stopped_ = false;
};

class Timer {
 public:
  Timer(const Loop& loop, std::function<void()> on_expiry);
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer() { cancel(); }

  /// In place of any earlier time.
  void set(std::chrono::milliseconds delay);
  void cancel();
  [[nodiscard]] bool is_set() const { return source_ != nullptr; }

 private:
  GMainContext* context_;
  std::function<void()> on_expiry_;
  GSource* source_ = nullptr;
};
