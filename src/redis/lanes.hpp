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
  [[nodiscard]] bool is_current(const Ticket& ticket) const noexcept;

  /// Redis has answered. Tells whether the generation is news.
  bool note_answer(Lane lane, std::uint64_t generation, Time redis_time) noexcept;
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
  [[nodiscard]] bool failed_lately(Lane lane, Instant now) const noexcept;

  Mapping memory_;
  Shared* shared_;
  std::vector<Lane> all_;
  std::vector<std::string> prefixes_;
  std::chrono::milliseconds timeout_;
};

}  // namespace sipauth::detail::redis
