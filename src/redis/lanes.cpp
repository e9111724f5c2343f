#include "redis/lanes.hpp"

#include <algorithm>
#include <array>
#include <new>

#include "os/clock.hpp"
#include "os/random.hpp"

namespace sipauth::detail::redis {
namespace {

constexpr std::size_t cluster_lanes = 128;
constexpr std::size_t cluster_slots = 16384;
constexpr std::chrono::milliseconds longest_rest{1000};
constexpr std::uint64_t most_nonces_on_a_sheet = 4096;
// From the top, Ticket::serial is the sheet's number, the second of issue and the lane.
constexpr unsigned lane_bits = 16;
constexpr unsigned sheet_shift = 48;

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
    prefix = "sipauth:3:{" + tag + "}:";
    --missing;
  }
  return prefixes;
}

}  // namespace

struct Lanes::Shared {
  struct OfLane {
    std::atomic<std::uint64_t> generation{};
    std::atomic<Stamp> latest_stamp{};
    std::atomic<Instant> rest_end{Instant()};
    std::atomic<std::chrono::milliseconds> last_rest{std::chrono::milliseconds(0)};
    /// Redis's clock less the system's.
    std::atomic<std::chrono::milliseconds> lead{std::chrono::milliseconds(0)};
  };

  /// Gives the lane and the sheet of the next nonce. Nodes start apart, so that few share a sheet.
  std::atomic<std::uint64_t> turn{random_word({})};
  std::atomic<Instant> last_loss{Instant()};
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
  const auto next_turn = [&] { return shared_->turn.fetch_add(1, std::memory_order_relaxed); };
  std::uint64_t turn = next_turn();
  if (all_.size() > 1) {
    const Instant now = std::chrono::steady_clock::now();
    for (std::size_t tries = 1; tries < all_.size() && failed_lately(all_[turn % all_.size()], now);
         ++tries)
      turn = next_turn();
  }
  const std::size_t lane = index_of(all_[turn % all_.size()]);
  const Shared::OfLane& known = shared_->lanes[lane];
  const auto second = static_cast<std::uint32_t>(
      std::chrono::floor<std::chrono::seconds>(now({}).time_since_epoch() + known.lead.load())
          .count());
  return {known.generation, std::uint64_t{sheet_number(turn)} << sheet_shift |
                                std::uint64_t{second} << lane_bits | lane};
}

std::uint16_t Lanes::sheet_number(std::uint64_t turn) const noexcept {
  return static_cast<std::uint16_t>(turn / (most_nonces_on_a_sheet * all_.size()));
}

std::optional<Lane> Lanes::lane_of(const Ticket& ticket) const noexcept {
  const std::size_t index = ticket.serial % (1U << lane_bits);
  return index < all_.size() ? std::optional(static_cast<Lane>(index)) : std::nullopt;
}

Time Lanes::issued_at(const Ticket& ticket) noexcept {
  return Time(std::chrono::seconds(static_cast<std::uint32_t>(ticket.serial >> lane_bits)));
}

Sheet Lanes::sheet_of(const Ticket& ticket) noexcept {
  return {static_cast<std::uint64_t>(issued_at(ticket).time_since_epoch() / sheet_period),
          static_cast<std::uint16_t>(ticket.serial >> sheet_shift)};
}

bool Lanes::is_current(const Ticket& ticket) const noexcept {
  const auto lane = lane_of(ticket);
  return lane && shared_->lanes[index_of(*lane)].generation == ticket.generation;
}

bool Lanes::note_answer(Lane lane, std::uint64_t generation, Stamp stamp,
                        Time redis_time) noexcept {
  Shared::OfLane& known = shared_->lanes[index_of(lane)];
  known.rest_end = Instant();
  known.lead = redis_time - now({});
  Stamp latest = known.latest_stamp;
  while (latest < stamp && !known.latest_stamp.compare_exchange_weak(latest, stamp)) {
  }
  return known.generation.exchange(generation) != generation;
}

Stamp Lanes::latest_stamp(Lane lane) const noexcept {
  return shared_->lanes[index_of(lane)].latest_stamp;
}

void Lanes::note_loss(const Ticket& ticket, Instant now) noexcept {
  // Many phones may come with the nonces of old sheets, and a sheet for each would waste memory.
  const bool is_in_use = sheet_of(ticket).number == sheet_number(shared_->turn);
  if (!is_in_use && now < shared_->last_loss.load() + std::chrono::seconds(1)) return;
  shared_->last_loss = now;
  shared_->turn += most_nonces_on_a_sheet * all_.size();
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
