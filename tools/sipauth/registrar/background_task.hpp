#pragma once

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>

namespace sipauth::tool {

/// Runs one task on a thread of its own whenever it is asked to. Requests that come during a run
/// make one more run. The thread starts at once, so that asking cannot fail.
class BackgroundTask {
 public:
  /// `task` must not throw.
  explicit BackgroundTask(std::function<void()> task);
  BackgroundTask(const BackgroundTask&) = delete;
  BackgroundTask& operator=(const BackgroundTask&) = delete;
  /// Waits for a run that has begun.
  ~BackgroundTask();

  void request() { order(Order::run); }

 private:
  enum class Order : std::uint8_t { none, run, stop };

  void order(Order order);
  Order next_order();

  std::mutex mutex_;
  std::condition_variable ordered_;
  Order order_ = Order::none;
  std::thread thread_;
};

}  // namespace sipauth::tool
