#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "os/mapping.hpp"
#include "redis/poller.hpp"
#include "redis/url.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::detail::redis {

/// A lane is a share of the nonces whose keys have one hash tag, and so live on one shard, under
/// one generation. A cluster has many, and any other Redis has one.
enum class Lane : std::uint16_t {};

/// Numbers a lane's writes. It only rises, from one generation to the next too.
enum class Stamp : std::uint64_t {};

inline constexpr std::chrono::seconds sheet_period{32};

/// The hash in which a nonce is recorded, among those of its lane and generation.
struct Sheet {
  /// The time of issue, in units of sheet_period.
  std::uint64_t period = 0;
  /// The issuer's choice, which keeps a sheet small enough to expire without a pause.
  std::uint16_t number = 0;
};

/// What is known of each lane. Threads and forked processes share it without a lock, so that all
/// learn of a new generation or an outage from the first to meet it.
class Lanes {
 public:
  static Result<Lanes> create(Topology topology, std::chrono::milliseconds timeout);

  [[nodiscard]] const std::vector<Lane>& all() const noexcept { return all_; }
  /// What its keys start with.
  [[nodiscard]] const std::string& prefix(Lane lane) const;

  /// The next lane in turn, but for those that have just failed. If its generation has changed
  /// meanwhile, the nonce is stale once, and that use brings the news.
  Ticket issue() noexcept;
  /// None for a ticket that another kind of store has issued.
  [[nodiscard]] std::optional<Lane> lane_of(const Ticket& ticket) const noexcept;
  /// When the ticket was issued, by Redis's clock as far as the issuer knew it.
  static Time issued_at(const Ticket& ticket) noexcept;
  static Sheet sheet_of(const Ticket& ticket) noexcept;
  [[nodiscard]] bool is_current(const Ticket& ticket) const noexcept;

  /// Redis has answered. Tells whether the generation is news.
  bool note_answer(Lane lane, std::uint64_t generation, Stamp stamp, Time redis_time) noexcept;
  /// The highest that Redis has given. A lane that is below it has been put back.
  [[nodiscard]] Stamp latest_stamp(Lane lane) const noexcept;
  /// The ticket's sheet is lost, and others may be. New nonces then go on new sheets.
  void note_loss(const Ticket& ticket, Instant now) noexcept;
  /// Starts a rest, in which Redis is not asked: a dead server would otherwise cost every request
  /// the whole time-out. Each rest in a row is twice as long, up to a second.
  void note_failure(Lane lane, Instant now) noexcept;
  /// Lets Redis be asked again at once.
  void end_rests(Instant now) noexcept;
  /// None if the lane has answered since it last failed.
  [[nodiscard]] std::optional<Instant> rest_end(Lane lane) const noexcept;
  [[nodiscard]] bool any_failed_lately(Instant now) const noexcept;

 private:
  struct Shared;

  Lanes(Mapping memory, std::size_t count, std::chrono::milliseconds timeout);
  [[nodiscard]] std::uint16_t sheet_number(std::uint64_t turn) const noexcept;
  [[nodiscard]] bool failed_lately(Lane lane, Instant now) const noexcept;

  Mapping memory_;
  Shared* shared_;
  std::vector<Lane> all_;
  std::vector<std::string> prefixes_;
  std::chrono::milliseconds timeout_;
};

}  // namespace sipauth::detail::redis
