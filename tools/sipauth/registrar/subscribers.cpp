#include "registrar/subscribers.hpp"

#include <sodium/crypto_generichash.h>

#include <algorithm>
#include <array>

#include "base/ascii.hpp"
#include "sims/sim_file.hpp"

namespace sipauth::tool {
namespace {

// A number below `count` that only the holder of the secret can tell from the name.
std::size_t draw_for(std::string_view text, const Password& secret, std::size_t count) {
  std::array<std::uint8_t, crypto_generichash_BYTES_MIN> hash{};
  crypto_generichash(hash.data(), hash.size(), reinterpret_cast<const std::uint8_t*>(text.data()),
                     text.size(), reinterpret_cast<const std::uint8_t*>(secret.bytes().data()),
                     secret.bytes().size());
  std::uint64_t fraction = 0;
  for (const std::uint8_t byte : std::span(hash).first<4>()) fraction = fraction << 8U | byte;
  return static_cast<std::size_t>(fraction * count >> 32U);
}

}  // namespace

Subscribers::Looks Subscribers::looks_of(const Subscriber& sim) {
  const std::string domain = sim.user.substr(std::min(sim.user.find('@'), sim.user.size()));
  return {sim.amf, !domain.empty(), domain != detail::lower_case(domain)};
}

Result<Subscribers> Subscribers::load(const std::string& path, const std::string& realm) {
  const auto file = SimFile::load(path);
  if (!file) return file.error();
  Subscribers all;
  for (const SimRecord& sim : file->of_realm(realm)) {
    if (all.sims_.empty()) all.secret_ = sim.k;
    all.sims_.push_back({sim.user, sim.keys(), sim.amf});
    all.looks_.push_back(looks_of(all.sims_.back()));
  }
  std::ranges::sort(all.looks_);
  return all;
}

const Subscriber* Subscribers::first_from(std::string_view user) const {
  const auto found = std::ranges::lower_bound(sims_, user, {}, &Subscriber::user);
  return found != sims_.end() ? &*found : nullptr;
}

const Subscriber* Subscribers::find(std::string_view user) const {
  const Subscriber* sim = first_from(user);
  return sim != nullptr && sim->user == user ? sim : nullptr;
}

// Names with the same user part look alike, whether or not one of them has a SIM.
Subscribers::Looks Subscribers::looks_for(std::string_view user) const {
  if (sims_.empty()) return {};
  const std::string part(user.substr(0, user.find('@')));
  const Looks drawn = looks_[draw_for(part, secret_, looks_.size())];
  if (const Subscriber* sim = find(part)) return looks_of(*sim);
  const Subscriber* sim = first_from(part + '@');
  return sim != nullptr && sim->user.starts_with(part + '@') ? looks_of(*sim) : drawn;
}

std::uint16_t Subscribers::decoy_amf(std::string_view user) const { return looks_for(user).amf; }

std::string Subscribers::choose_name(std::span<const std::string, 3> names) const {
  const Looks looks = looks_for(names[0]);
  const std::string& with_domain = looks.domain_has_capitals ? names[1] : names[2];
  const std::string& decoy = looks.has_domain ? with_domain : names[0];
  const auto known = std::ranges::find_if(names, [&](const std::string& one) { return has(one); });
  return known != names.end() ? *known : decoy;
}

}  // namespace sipauth::tool
