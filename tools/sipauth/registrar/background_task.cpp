#include "registrar/background_task.hpp"

#include <utility>

namespace sipauth::tool {

BackgroundTask::BackgroundTask(std::function<void()> task)
    : thread_([this, task = std::move(task)] {
        while (next_order() == Order::run) task();
      }) {}

BackgroundTask::~BackgroundTask() {
  order(Order::stop);
  thread_.join();
}

void BackgroundTask::order(Order order) {
  const std::lock_guard lock(mutex_);
  order_ = order;
  ordered_.notify_one();
}

BackgroundTask::Order BackgroundTask::next_order() {
  std::unique_lock lock(mutex_);
  ordered_.wait(lock, [this] { return order_ != Order::none; });
  return std::exchange(order_, Order::none);
}

}  // namespace sipauth::tool
