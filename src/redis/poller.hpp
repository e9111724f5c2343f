#pragma once

#include <sys/types.h>

#include <chrono>
#include <optional>
#include <span>
#include <vector>

#include "os/descriptor.hpp"
#include "sipauth/result.hpp"

namespace sipauth::detail::redis {

using Instant = std::chrono::steady_clock::time_point;

/// None stands for never.
inline std::optional<Instant> earlier(std::optional<Instant> a, std::optional<Instant> b) noexcept {
  return a && (!b || *a < *b) ? a : b;
}

/// One descriptor that is readable whenever any of several is ready, and that stays the same while
/// connections come and go.
class Poller {
 public:
  static Result<Poller> create();

  [[nodiscard]] int descriptor() const noexcept { return set_.get(); }
  /// False in a forked child, which shares the set and the sockets, and must leave them alone.
  [[nodiscard]] bool is_ours() const noexcept;
  /// The descriptors that are ready. It may return none before `until`, as after a signal.
  std::span<const int> wait(Instant until);

 private:
  explicit Poller(Descriptor set);

  Descriptor set_;
  pid_t process_;
  std::vector<int> ready_;
};

/// A descriptor that is in a poller's set for as long as it is open.
class Watched {
 public:
  /// The poller must outlive it.
  Watched(const Poller& poller, Descriptor descriptor) noexcept;
  Watched(const Watched&) = delete;
  Watched& operator=(const Watched&) = delete;
  ~Watched();

  [[nodiscard]] int get() const noexcept { return descriptor_.get(); }
  [[nodiscard]] bool is_among(std::span<const int> ready) const noexcept;
  /// Awaits input, and room for output too if there is any to send.
  Result<void> await(bool has_output);

 private:
  const Poller& poller_;
  Descriptor descriptor_;
  unsigned events_ = 0;
};

}  // namespace sipauth::detail::redis
