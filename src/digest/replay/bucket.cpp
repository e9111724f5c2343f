#include "digest/replay/bucket.hpp"

#include <algorithm>
#include <bit>
#include <cerrno>
#include <ctime>
#include <span>

#include "base/bytes.hpp"
#include "digest/replay/window.hpp"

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

int lock_within_a_second(pthread_mutex_t& mutex) {
  const int result = pthread_mutex_trylock(&mutex);
  if (result != EBUSY) return result;
  timespec deadline{};
  clock_gettime(CLOCK_REALTIME, &deadline);
  ++deadline.tv_sec;
  return pthread_mutex_timedlock(&mutex, &deadline);
}

// The checksum guards against accidents only. It is a sum of these, so one change updates it.
constexpr std::uint64_t weighed(std::uint64_t word, std::size_t place) {
  return word * (2 * place + 1);
}

}  // namespace

Bucket::Bucket(std::uint64_t salt) noexcept : checksum_(salt) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  // A mutex that could not be made looks damaged, and so is never trusted.
  mutex_type_ = pthread_mutex_init(&mutex_, &attributes) == 0 ? type_of(mutex_) : 0;
  pthread_mutexattr_destroy(&attributes);
}

std::uint64_t Bucket::checksum(std::uint64_t salt) const noexcept {
  // The sum of weighed(), by additions alone and two words at a time. `repeated` counts pair k
  // k + 1 times, and its words weigh 4k + 1 and 4k + 3.
  using Pair [[gnu::vector_size(16)]] = std::uint64_t;
  Pair once{};
  Pair repeated{};
#pragma GCC unroll 12
  for (std::size_t pair = slots; pair-- > 0;) {
    once += load<Pair>(&words_[2 * pair]);
    repeated += once;
  }
  return salt + 4 * (repeated[0] + repeated[1]) - 3 * once[0] - once[1];
}

void Bucket::prefetch() const noexcept {
  for (std::size_t offset = 0; offset < sizeof(Bucket); offset += alignof(Bucket)) {
    __builtin_prefetch(reinterpret_cast<const char*>(this) + offset, 1);
  }
}

Bucket::Guard::Guard(Bucket& bucket, std::uint64_t salt) noexcept : bucket_(bucket) {
  if (bucket.mutex_type_ != type_of(bucket.mutex_)) return;
  const int result = lock_within_a_second(bucket.mutex_);
  locked_ = result == 0 || result == EOWNERDEAD;
  if (result == EOWNERDEAD) {
    bucket.checksum_ = bucket.checksum(salt);
    pthread_mutex_consistent(&bucket.mutex_);
  }
  intact_ = locked_ && bucket.checksum_ == bucket.checksum(salt);
}

Bucket::Guard::~Guard() {
  if (locked_) pthread_mutex_unlock(&bucket_.mutex_);
}

Recorded Bucket::Guard::use(std::uint64_t serial, std::uint32_t nonce_count) noexcept {
  auto& words = bucket_.words_;
  const auto store = [&](std::size_t place, std::uint64_t word) {
    bucket_.checksum_ += weighed(word - words[place], place);
    // One whole store, in this order, whenever the process dies.
    std::atomic_ref(words[place]).store(word, std::memory_order_release);
  };

  // A bit for each slot, since a branch on the place would often be mispredicted.
  unsigned found = 0;
  for (std::size_t slot = slots; slot-- > 0;) found = 2 * found + (words[slot] == serial ? 1 : 0);

  if (found == 0) {
    std::size_t oldest = 0;
    std::uint64_t oldest_serial = words[0];
    for (std::size_t slot = 1; slot < slots; ++slot) {
      oldest = words[slot] < oldest_serial ? slot : oldest;
      oldest_serial = std::min(words[slot], oldest_serial);
    }
    if (serial < oldest_serial) return Recorded::forgotten;
    store(oldest, serial);
    store(slots + oldest, std::bit_cast<std::uint64_t>(Window{.highest = nonce_count}));
    return Recorded::first_use;
  }
  const auto own = static_cast<std::size_t>(std::countr_zero(found));
  auto window = std::bit_cast<Window>(words[slots + own]);
  const Recorded recorded = window.use(nonce_count);
  store(slots + own, std::bit_cast<std::uint64_t>(window));
  return recorded;
}

std::uint64_t Bucket::Guard::newest_serial() const noexcept {
  return std::ranges::max(std::span(bucket_.words_).first(slots));
}

}  // namespace sipauth::detail
