#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string_view>

#include "redis/poller.hpp"
#include "sipauth/result.hpp"

namespace sipauth::detail::redis {

/// What does not stop the store, but should be put right.
enum class Concern : std::uint8_t {
  hashes_barred,
  time_barred,
  no_replication_id,
  records_lost,
  clocks_differ,
  queue_full
};

/// Passes problems on to the application, each once. Threads share it, without a mutex, which a
/// fork could inherit locked.
class Reporter {
 public:
  explicit Reporter(std::function<void(std::string_view)> on_problem)
      : on_problem_(std::move(on_problem)) {}

  /// Reported if it begins an outage, or shows a new fault that will not pass by itself.
  void failure(const Error& error, Instant now);
  [[nodiscard]] bool in_outage() const noexcept { return in_outage_; }
  void end_outage() noexcept { in_outage_ = false; }

  /// Each is reported at most once an hour.
  void concern(Concern concern, std::string_view text, Instant now);

 private:
  std::function<void(std::string_view)> on_problem_;
  std::atomic<bool> in_outage_{false};
  std::atomic<std::size_t> last_hash_{0};
  std::atomic<Instant> no_repeat_until_{Instant()};
  std::array<std::atomic<Instant>, static_cast<std::size_t>(Concern::queue_full) + 1>
      quiet_until_{};
};

}  // namespace sipauth::detail::redis
