#pragma once

#include <pthread.h>

#include <array>
#include <atomic>
#include <cstdint>

#include "sipauth/replay.hpp"

namespace sipauth::detail {

/// The windows of up to twelve nonces, in memory that processes share.
///
/// A full bucket drops its oldest nonce. Serials only grow, so from then on it knows that every
/// serial below its lowest may have been dropped, and never forgets silently.
///
/// A holder may be killed between any two stores. The lock is robust, and each state in between can
/// at worst refuse a count that is new.
class alignas(64) Bucket {
 public:
  /// `salt` differs between buckets and generations, so misplaced bytes do not pass as intact.
  explicit Bucket(std::uint64_t salt) noexcept;

  /// Holds the bucket, unless that is damaged or its holder has been stuck for a second.
  class Guard {
   public:
    Guard(Bucket& bucket, std::uint64_t salt) noexcept;
    Guard(const Guard&) = delete;
    Guard& operator=(const Guard&) = delete;
    ~Guard();

    explicit operator bool() const noexcept { return intact_; }

    /// Serials start at 1.
    Recorded use(std::uint64_t serial, std::uint32_t nonce_count) noexcept;
    [[nodiscard]] std::uint64_t newest_serial() const noexcept;

   private:
    Bucket& bucket_;
    bool locked_ = false;
    bool intact_ = false;
  };

  void prefetch() const noexcept;

 private:
  static constexpr std::size_t slots = 12;

  [[nodiscard]] std::uint64_t checksum(std::uint64_t salt) const noexcept;

  pthread_mutex_t mutex_;
  /// The mutex's type as the C library encodes it. A mutex with a damaged type is not safe to
  /// touch.
  std::uint32_t mutex_type_;
  std::uint64_t checksum_ = 0;
  /// The serials, 0 where free, and then their windows.
  std::array<std::uint64_t, 2 * slots> words_{};
};

}  // namespace sipauth::detail
