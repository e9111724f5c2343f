#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <unordered_map>

#include "os/descriptor.hpp"
#include "registrar/log.hpp"

namespace sipauth::tool {

/// Calls back when a descriptor is ready, or has failed. A call may be spurious.
class EventLoop {
 public:
  enum class Await : std::uint8_t { input, room_for_output, nothing };

  EventLoop();

  /// Starts with Await::input. Throws Trouble if it cannot.
  void watch(int descriptor, std::function<void()> on_ready);
  void await(int descriptor, Await what);
  /// Before the descriptor is closed. Callbacks may call this.
  void forget(int descriptor);

  /// Waits at most that long, and makes the calls that are due. One that throws is logged.
  void turn(std::chrono::milliseconds longest);

 private:
  detail::Descriptor poller_;
  std::unordered_map<int, std::function<void()>> callbacks_;
  Warning failed_;
};

}  // namespace sipauth::tool
