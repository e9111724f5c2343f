#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "digest/replay/bucket.hpp"
#include "digest/replay/tag_line.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::detail {

/// How a table is divided.
struct TableShape {
  /// Fails for a capacity of 0 or above a billion, or above 30 million with 32 bits.
  static Result<TableShape> for_capacity(std::uint64_t wanted);

  [[nodiscard]] std::size_t bytes() const noexcept;

  std::size_t buckets = 0;
  std::size_t tag_lines = 0;
};

/// One generation of replay state, in memory that the caller owns and processes may share. Each
/// challenge takes the next serial, and serials go round the buckets in turn.
class Table {
 public:
  /// Sets up an empty table. `memory` is aligned to 64 bytes, and has shape.bytes().
  static Table create(std::byte* memory, const TableShape& shape,
                      std::uint64_t generation) noexcept;
  /// Uses one that create() set up.
  Table(std::byte* memory, const TableShape& shape, std::uint64_t generation) noexcept;

  Ticket issue() noexcept;
  void prefetch(const Ticket& ticket) const noexcept;
  /// None if the table turns out to be damaged, or blocked by a process that was stopped.
  std::optional<Recorded> record(const NonceUse& use) noexcept;

  /// How often a live nonce came that had been dropped for lack of room.
  [[nodiscard]] std::uint64_t crowded_out() const noexcept;

  /// Checks every bucket.
  [[nodiscard]] bool is_intact() const noexcept;

 private:
  friend struct TableShape;
  struct alignas(64) Counter {
    std::atomic<std::uint64_t> last{0};
    std::atomic<std::uint64_t> crowded_out{0};
  };

  [[nodiscard]] bool counter_is_behind(const Bucket::Guard& bucket) const noexcept;

  std::uint64_t generation_;
  Counter* serials_;
  std::span<Bucket> buckets_;
  std::span<TagLine> tags_;
};

}  // namespace sipauth::detail
