#include "digest/replay/bucket.hpp"

#include <algorithm>
#include <bit>
#include <chrono>
#include <span>

#include "base/bytes.hpp"
#include "digest/replay/window.hpp"

namespace sipauth::detail {
namespace {

// The checksum guards against accidents only. It is a sum of these, so one change updates it.
constexpr std::uint64_t weighed(std::uint64_t word, std::size_t place) {
  return word * (2 * place + 1);
}

}  // namespace

Bucket::Bucket(std::uint64_t salt) noexcept : checksum_(salt) {}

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
    prefetch_memory<true>(reinterpret_cast<const char*>(this) + offset);
  }
}

Bucket::Guard::Guard(Bucket& bucket, std::uint64_t salt) noexcept : bucket_(bucket) {
  const SharedMutex::Taken taken = bucket.mutex_.lock(std::chrono::seconds(1));
  locked_ = taken != SharedMutex::Taken::no;
  if (taken == SharedMutex::Taken::from_the_dead) {
    bucket.checksum_ = bucket.checksum(salt);
    bucket.mutex_.mark_repaired();
  }
  intact_ = locked_ && bucket.checksum_ == bucket.checksum(salt);
}

Bucket::Guard::~Guard() {
  if (locked_) bucket_.mutex_.unlock();
}

std::optional<Recorded> Bucket::Guard::use(std::uint64_t serial,
                                           std::uint32_t nonce_count) noexcept {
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
    if (serial < oldest_serial) return std::nullopt;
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
