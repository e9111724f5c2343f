#pragma once

#include <pthread.h>

#include <chrono>
#include <cstdint>

namespace sipauth::detail {

/// A lock in memory that processes share, which outlasts the death of its holder. The system knows
/// the holder by its thread id, so all who use one lock must be in one PID namespace.
class SharedMutex {
 public:
  enum class Taken : std::uint8_t {
    cleanly,
    /// The last holder died, and may have left its work half done.
    from_the_dead,
    /// Not taken: the lock is damaged, or was held for all of the time allowed.
    no,
  };

  SharedMutex() noexcept;
  SharedMutex(const SharedMutex&) = delete;
  SharedMutex& operator=(const SharedMutex&) = delete;
  ~SharedMutex() = default;

  /// `patience` is measured on the monotonic clock.
  [[nodiscard]] Taken lock(std::chrono::milliseconds patience) noexcept;
  /// After Taken::from_the_dead, says that the guarded data is in order again.
  void mark_repaired() noexcept;
  void unlock() noexcept;

 private:
  pthread_mutex_t mutex_;
  /// The mutex's type as the C library encodes it. A mutex with a damaged type is not safe to
  /// touch.
  std::uint32_t type_;
};

}  // namespace sipauth::detail
