#include "registrar/subscribers.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "os/random.hpp"

namespace sipauth::tool {
namespace {

// Cards take the last five bits for an index, and want the rest to grow (TS 33.102 annex C.3.2).
constexpr Sqn sqn_step = 32;

Password random_key() {
  std::array<char, 16> bytes{};
  detail::fill_random({}, std::as_writable_bytes(std::span(bytes)));
  return Password({bytes.data(), bytes.size()});
}

}  // namespace

Subscribers::Subscribers(std::string path, std::string realm, SimFile sims)
    : path_(std::move(path)),
      realm_(std::move(realm)),
      sims_(std::move(sims)),
      decoy_(*Milenage::from_opc(random_key(), random_key())) {}

Result<Subscribers> Subscribers::load(const std::string& path, const std::string& realm) {
  auto sims = SimFile::load(path);
  if (!sims) return sims.error();
  return Subscribers(path, realm, std::move(*sims));
}

bool Subscribers::has(std::string_view user) const { return sims_.find(user, realm_) != nullptr; }

Subscribers::Counter& Subscribers::counter_of(const SimRecord& sim) {
  return counters_.try_emplace(sim.user, Counter{sim.sqn, sim.sqn, sim.sqn}).first->second;
}

Result<void> Subscribers::reserve(const SimRecord& sim, Counter& counter) const {
  Counter next = counter;
  auto saved = save_sqn(path_, sim, [&](Sqn stored) {
    // Another registrar with the same file has taken the numbers up to there.
    if (stored != counter.in_file) next.used = std::max(counter.used, stored);
    // Anyone can ask for a challenge. So that a flood does not cost a write each, the file runs
    // ahead by a sixteenth of what the user has had.
    next.reserved = std::min(next.used + (1 + counter.vectors / 16) * sqn_step, largest_sqn);
    next.in_file = next.reserved;
    return next.reserved;
  });
  if (saved) counter = next;
  return saved;
}

Result<AkaVector> Subscribers::next_vector(std::string_view user) {
  const SimRecord* sim = sims_.find(user, realm_);
  if (sim == nullptr) return decoy_.make_vector(0);
  Counter& counter = counter_of(*sim);
  if (counter.used + sqn_step > counter.reserved) {
    if (const auto reserved = reserve(*sim, counter); !reserved) return reserved.error();
  }
  auto vector = sim->keys().make_vector(counter.used + sqn_step, sim->amf);
  if (!vector) return vector;
  counter.used += sqn_step;
  ++counter.vectors;
  return vector;
}

std::optional<Sqn> Subscribers::resynchronize(std::string_view user, const AkaResync& resync) {
  const SimRecord* sim = sims_.find(user, realm_);
  const auto sqn = sim != nullptr ? sim->keys().read_auts(resync.rand, resync.auts) : std::nullopt;
  // Even a lower one, since a card also refuses an SQN that is too far ahead.
  if (sqn) {
    Counter& counter = counter_of(*sim);
    counter = {.used = *sqn, .reserved = *sqn, .in_file = counter.in_file};
  }
  return sqn;
}

}  // namespace sipauth::tool
