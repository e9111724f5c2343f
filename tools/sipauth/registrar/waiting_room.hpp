#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>

#include "registrar/event_loop.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::tool {

/// Where requests wait for a replay store that is across the network, while others are served.
class WaitingRoom {
 public:
  using Done = std::function<void(std::span<const Recorded> answers)>;

  /// Null for a store that answers at once. `loop` must outlive it.
  static std::unique_ptr<WaitingRoom> for_store(ReplayStore& store, EventLoop& loop);

  WaitingRoom() = default;
  WaitingRoom(const WaitingRoom&) = delete;
  WaitingRoom& operator=(const WaitingRoom&) = delete;
  virtual ~WaitingRoom() = default;

  /// `size` is that of the request, which `done` keeps. Without room for it, `done` is called at
  /// once, with no answers.
  virtual void enter(std::span<const NonceUse> uses, std::size_t size, Done done) = 0;
  /// Does what is due. Gives the time until the next call, which is at most `longest`.
  virtual std::chrono::milliseconds attend(std::chrono::milliseconds longest) = 0;
};

}  // namespace sipauth::tool
