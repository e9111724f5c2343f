#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>

#include "os/shared_mutex.hpp"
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

    /// Serials start at 1. None if the nonce is older than all in a full bucket.
    std::optional<Recorded> use(std::uint64_t serial, std::uint32_t nonce_count) noexcept;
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

  SharedMutex mutex_;
  std::uint64_t checksum_ = 0;
  /// The serials, 0 where free, and then their windows.
  std::array<std::uint64_t, 2 * slots> words_{};
};

}  // namespace sipauth::detail
