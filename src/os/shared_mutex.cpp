#include "os/shared_mutex.hpp"

#include <cerrno>
#include <thread>

namespace sipauth::detail {
namespace {

// Never 0, so that zeroed memory does not pass.
std::uint32_t type_of([[maybe_unused]] const pthread_mutex_t& mutex) {
#ifdef __GLIBC__
  return ~static_cast<std::uint32_t>(mutex.__data.__kind);
#else
  return ~0U;
#endif
}

// pthread_mutex_timedlock follows the wall clock, and not every C library or sanitizer knows
// pthread_mutex_clocklock. The lock is held for nanoseconds, so trying again costs little.
int keep_trying(pthread_mutex_t& mutex, std::chrono::milliseconds patience) {
  constexpr int tries_without_sleep = 64;
  const auto deadline = std::chrono::steady_clock::now() + patience;
  for (int tries = 0;; ++tries) {
    const bool is_last = std::chrono::steady_clock::now() >= deadline;
    const int result = pthread_mutex_trylock(&mutex);
    if (result != EBUSY || is_last) return result;
    if (tries >= tries_without_sleep) std::this_thread::sleep_for(std::chrono::microseconds(50));
  }
}

}  // namespace

SharedMutex::SharedMutex() noexcept {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  // A mutex that could not be made looks damaged, and so is never trusted.
  type_ = pthread_mutex_init(&mutex_, &attributes) == 0 ? type_of(mutex_) : 0;
  pthread_mutexattr_destroy(&attributes);
}

SharedMutex::Taken SharedMutex::lock(std::chrono::milliseconds patience) noexcept {
  if (type_ != type_of(mutex_)) return Taken::no;
  int result = pthread_mutex_trylock(&mutex_);
  if (result == EBUSY) result = keep_trying(mutex_, patience);
  if (result == 0) return Taken::cleanly;
  return result == EOWNERDEAD ? Taken::from_the_dead : Taken::no;
}

void SharedMutex::mark_repaired() noexcept { pthread_mutex_consistent(&mutex_); }

void SharedMutex::unlock() noexcept { pthread_mutex_unlock(&mutex_); }

}  // namespace sipauth::detail
