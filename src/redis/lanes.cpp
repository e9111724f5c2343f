#include "redis/lanes.hpp"

#include <algorithm>
#include <array>
#include <new>

#include "os/clock.hpp"

namespace sipauth::detail::redis {
namespace {

constexpr std::size_t cluster_lanes = 128;
constexpr std::size_t cluster_slots = 16384;
constexpr std::chrono::milliseconds longest_rest{1000};
// Ticket::serial is the second of issue, and below it the lane.
constexpr unsigned lane_bits = 16;

std::size_t index_of(Lane lane) { return static_cast<std::size_t>(lane); }

// The Redis Cluster specification: CRC-16/XMODEM of the hash tag, modulo the number of slots.
std::size_t slot_of(std::string_view tag) {
  unsigned crc = 0;
  for (const char c : tag) {
    crc ^= static_cast<unsigned>(c) << 8U;
    for (int bit = 0; bit < 8; ++bit) crc = (crc << 1U) ^ ((crc & 0x8000U) != 0 ? 0x1021U : 0U);
  }
  return crc % cluster_slots;
}

// Each lane's tag is the first number that hashes into its own stretch of the slots, so a shard
// gets lanes in proportion to its slots. Every node must come to the same tags.
std::vector<std::string> key_prefixes(std::size_t count) {
  std::vector<std::string> prefixes(count);
  for (std::size_t number = 0, missing = count; missing > 0; ++number) {
    const std::string tag = std::to_string(number);
    std::string& prefix = prefixes[slot_of(tag) * count / cluster_slots];
    if (!prefix.empty()) continue;
    prefix = "sipauth:2:{" + tag + "}:";
    --missing;
  }
  return prefixes;
}

}  // namespace

struct Lanes::Shared {
  struct OfLane {
    std::atomic<std::uint64_t> generation{};
    std::atomic<Instant> rest_end{Instant()};
    std::atomic<std::chrono::milliseconds> last_rest{std::chrono::milliseconds(0)};
    /// Redis's clock less the system's.
    std::atomic<std::chrono::milliseconds> lead{std::chrono::milliseconds(0)};
  };

  std::atomic<std::size_t> turn{};
  std::array<OfLane, cluster_lanes> lanes{};
};

Result<Lanes> Lanes::create(Topology topology, std::chrono::milliseconds timeout) {
  auto memory = Mapping::create(sizeof(Shared));
  if (!memory) return memory.error();
  return Lanes(std::move(*memory), topology == Topology::cluster ? cluster_lanes : 1, timeout);
}

Lanes::Lanes(Mapping memory, std::size_t count, std::chrono::milliseconds timeout)
    : memory_(std::move(memory)),
      shared_(new (memory_.bytes().data()) Shared),
      prefixes_(key_prefixes(count)),
      timeout_(timeout) {
  // In steps that are prime to their number, so that neighbours in turn are on different shards.
  for (std::size_t i = 0; i < count; ++i) all_.push_back(static_cast<Lane>(i * 49 % count));
}

const std::string& Lanes::prefix(Lane lane) const { return prefixes_[index_of(lane)]; }

Ticket Lanes::issue() noexcept {
  Lane lane{};
  if (all_.size() > 1) {
    const Instant now = std::chrono::steady_clock::now();
    for (std::size_t tries = 0; tries < all_.size(); ++tries) {
      lane = all_[shared_->turn.fetch_add(1, std::memory_order_relaxed) % all_.size()];
      if (!failed_lately(lane, now)) break;
    }
  }
  const Shared::OfLane& known = shared_->lanes[index_of(lane)];
  const auto second =
      std::chrono::floor<std::chrono::seconds>(now({}).time_since_epoch() + known.lead.load());
  return {known.generation,
          static_cast<std::uint64_t>(second.count()) << lane_bits | index_of(lane)};
}

std::optional<Lane> Lanes::lane_of(const Ticket& ticket) const noexcept {
  const std::size_t index = ticket.serial % (1U << lane_bits);
  return index < all_.size() ? std::optional(static_cast<Lane>(index)) : std::nullopt;
}

Time Lanes::issued_at(const Ticket& ticket) noexcept {
  return Time(std::chrono::seconds(ticket.serial >> lane_bits));
}

bool Lanes::is_current(const Ticket& ticket) const noexcept {
  const auto lane = lane_of(ticket);
  return lane && shared_->lanes[index_of(*lane)].generation == ticket.generation;
}

bool Lanes::note_answer(Lane lane, std::uint64_t generation, Time redis_time) noexcept {
  Shared::OfLane& known = shared_->lanes[index_of(lane)];
  known.rest_end = Instant();
  known.lead = redis_time - now({});
  return known.generation.exchange(generation) != generation;
}

void Lanes::note_failure(Lane lane, Instant now) noexcept {
  const auto end = rest_end(lane);
  if (end && now < *end) return;
  Shared::OfLane& known = shared_->lanes[index_of(lane)];
  const auto rest = std::min(end ? 2 * known.last_rest.load() : timeout_, longest_rest);
  known.last_rest = rest;
  known.rest_end = now + rest;
}

void Lanes::end_rests(Instant now) noexcept {
  for (const Lane lane : all_) {
    if (rest_end(lane)) shared_->lanes[index_of(lane)].rest_end = now;
  }
}

std::optional<Instant> Lanes::rest_end(Lane lane) const noexcept {
  const Instant end = shared_->lanes[index_of(lane)].rest_end;
  return end != Instant() ? std::optional(end) : std::nullopt;
}

// Long enough for the attempt that follows the rest to fail too.
bool Lanes::failed_lately(Lane lane, Instant now) const noexcept {
  const auto end = rest_end(lane);
  return end && now < *end + timeout_ + longest_rest;
}

bool Lanes::any_failed_lately(Instant now) const noexcept {
  return std::ranges::any_of(all_, [&](Lane lane) { return failed_lately(lane, now); });
}

}  // namespace sipauth::detail::redis
