#include "registrar/subscribers.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "os/random.hpp"

namespace sipauth::tool {
namespace {

// Cards take the last five bits for an index, and want the rest to grow (TS 33.102 annex C.3.2).
constexpr Sqn sqn_step = 32;
constexpr Sqn last_sqn = (Sqn{1} << 48U) - 1;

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
  return counters_.try_emplace(sim.user, Counter{sim.sqn, sim.sqn}).first->second;
}

Result<AkaVector> Subscribers::next_vector(std::string_view user) {
  const SimRecord* sim = sims_.find(user, realm_);
  if (sim == nullptr) return decoy_.make_vector(0);
  Counter& counter = counter_of(*sim);
  const Sqn sqn = counter.used + sqn_step;
  auto vector = sim->keys().make_vector(sqn, sim->amf);
  if (!vector) return vector;
  if (sqn > counter.saved) {
    // Anyone can ask for a challenge. So that a flood does not cost a write each, the file runs
    // ahead by a sixteenth of what the user has had.
    const Sqn ahead = std::min(sqn + counter.vectors / 16 * sqn_step, last_sqn);
    if (const auto saved = save_sqn(path_, *sim, [&](Sqn) { return ahead; }); !saved)
      return saved.error();
    counter.saved = ahead;
  }
  counter.used = sqn;
  ++counter.vectors;
  return vector;
}

std::optional<Sqn> Subscribers::resynchronize(std::string_view user, const AkaResync& resync) {
  const SimRecord* sim = sims_.find(user, realm_);
  const auto sqn = sim != nullptr ? sim->keys().read_auts(resync.rand, resync.auts) : std::nullopt;
  // Even a lower one, since a card also refuses an SQN that is too far ahead.
  if (sqn) counter_of(*sim) = {*sqn, *sqn};
  return sqn;
}

}  // namespace sipauth::tool
