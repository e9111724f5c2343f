#include "digest/replay/table.hpp"

#include <memory>
#include <string>

#include "base/bytes.hpp"

namespace sipauth::detail {
namespace {

// Half a bucket, as serials spread unevenly when only some challenges are answered.
constexpr std::size_t nonces_per_bucket = 6;
constexpr std::size_t tags_per_nonce = 2;
static_assert(sizeof(Bucket) / nonces_per_bucket +
                  tags_per_nonce * sizeof(TagLine) / TagLine::size <
              64);

// With 32 bits, the size of a larger table would wrap round.
constexpr std::size_t largest_capacity = sizeof(std::size_t) < 8 ? 30'000'000 : 1'000'000'000;

std::size_t place_among(std::size_t places, std::uint64_t number) {
  return static_cast<std::size_t>(number % places);
}

bool is_prime(std::size_t number) {
  for (std::size_t factor = 2; factor * factor <= number; ++factor) {
    if (number % factor == 0) return false;
  }
  return true;
}

}  // namespace

Result<TableShape> TableShape::for_capacity(std::uint64_t wanted) {
  if (wanted == 0 || wanted > largest_capacity) {
    return Error{Errc::invalid_argument,
                 "a replay store holds from 1 to " + std::to_string(largest_capacity) + " nonces"};
  }
  const auto capacity = static_cast<std::size_t>(wanted);
  TableShape shape{.buckets = (capacity + nonces_per_bucket - 1) / nonces_per_bucket,
                   .tag_lines = (capacity * tags_per_nonce + TagLine::size - 1) / TagLine::size};
  // With a prime, answering every n-th challenge still uses every bucket.
  while (!is_prime(shape.buckets)) ++shape.buckets;
  return shape;
}

std::size_t TableShape::bytes() const noexcept {
  return sizeof(Table::Counter) + buckets * sizeof(Bucket) + tag_lines * sizeof(TagLine);
}

Table::Table(std::byte* memory, const TableShape& shape, std::uint64_t generation) noexcept
    : generation_(generation),
      serials_(reinterpret_cast<Counter*>(memory)),
      buckets_(reinterpret_cast<Bucket*>(serials_ + 1), shape.buckets),
      tags_(reinterpret_cast<TagLine*>(buckets_.data() + shape.buckets), shape.tag_lines) {}

Table Table::create(std::byte* memory, const TableShape& shape, std::uint64_t generation) noexcept {
  Table table(memory, shape, generation);
  std::construct_at(table.serials_);
  for (std::size_t i = 0; i < shape.buckets; ++i)
    std::construct_at(&table.buckets_[i], generation + i);
  std::ranges::uninitialized_default_construct(table.tags_);
  return table;
}

Ticket Table::issue() noexcept {
  return {generation_, serials_->last.fetch_add(1, std::memory_order_relaxed) + 1};
}

void Table::prefetch(const Ticket& ticket) const noexcept {
  buckets_[place_among(buckets_.size(), ticket.serial)].prefetch();
}

// Only damage turns the counter back, and new nonces would then look old for a long time.
bool Table::counter_is_behind(const Bucket::Guard& bucket) const noexcept {
  return bucket.newest_serial() > serials_->last.load(std::memory_order_relaxed);
}

std::optional<Recorded> Table::record(const NonceUse& use) noexcept {
  if (use.ticket.generation != generation_) return Recorded::forgotten;
  const std::size_t index = place_among(buckets_.size(), use.ticket.serial);
  if (use.tag) prefetch_memory<true>(&tags_[place_among(tags_.size(), *use.tag)]);
  // The tag is also handled under this lock, so a duplicate in another worker cannot miss it.
  Bucket::Guard bucket(buckets_[index], generation_ + index);
  if (!bucket) return std::nullopt;

  const std::optional<Recorded> known =
      use.expired ? Recorded::forgotten : bucket.use(use.ticket.serial, use.nonce_count);
  const Recorded recorded = known.value_or(Recorded::forgotten);
  if (recorded != Recorded::first_use && counter_is_behind(bucket)) return std::nullopt;
  if (!known) serials_->crowded_out.fetch_add(1, std::memory_order_relaxed);
  if (!use.tag) return recorded;

  TagLine& tags = tags_[place_among(tags_.size(), *use.tag)];
  if (recorded == Recorded::first_use) {
    tags.add(*use.tag, use.now);
    return recorded;
  }
  return tags.has(*use.tag, use.now) ? Recorded::retransmission : recorded;
}

std::uint64_t Table::crowded_out() const noexcept {
  return serials_->crowded_out.load(std::memory_order_relaxed);
}

bool Table::is_intact() const noexcept {
  for (std::size_t index = 0; index < buckets_.size(); ++index) {
    const Bucket::Guard bucket(buckets_[index], generation_ + index);
    if (!bucket || counter_is_behind(bucket)) return false;
  }
  return true;
}

}  // namespace sipauth::detail
