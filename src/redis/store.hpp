#pragma once

#include <array>
#include <atomic>
#include <memory>

#include "redis/recorder.hpp"

namespace sipauth::detail::redis {

/// The blocking store: each call borrows a recorder, submits to it and waits.
class Store final : public PartitionedStore {
 public:
  explicit Store(std::shared_ptr<Context> context) noexcept : context_(std::move(context)) {}
  ~Store() override;

  Ticket issue() noexcept override;
  [[nodiscard]] bool is_current(const Ticket& ticket) const noexcept override;
  Recorded record(const NonceUse& use) noexcept override;

  /// An idle one with its connections, or else a new one.
  Result<std::unique_ptr<Recorder>> take_recorder();
  void give_back(std::unique_ptr<Recorder> recorder) noexcept;

 private:
  void drop_idle() noexcept;

  std::shared_ptr<Context> context_;
  // Without a mutex, which a fork could inherit locked.
  std::array<std::atomic<Recorder*>, 64> idle_{};
};

}  // namespace sipauth::detail::redis
