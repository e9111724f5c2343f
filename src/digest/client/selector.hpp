#pragma once

#include <optional>
#include <string>
#include <vector>

#include "digest/client/sim_link.hpp"

namespace sipauth::detail {

inline Algorithm algorithm_of(const Challenge& challenge) {
  return challenge.algorithm.value_or(Algorithm::md5);
}

/// The challenges of one header kind and realm that policy allows, the most preferred first.
struct RealmOffers {
  HeaderKind kind = HeaderKind::www;
  std::string realm{};
  std::vector<Offered> challenges{};
};

/// A response's challenges by realm. Never empty: the error then tells what stood in the way, with
/// Errc::missing_parameter for no challenge at all, and Errc::invalid_argument for policy.
/// AKA challenges are among them only with `read_aka`, and their algorithm is then left to the SIM.
Result<std::vector<RealmOffers>> read_offers(const Response& response, const ClientPolicy& policy,
                                             AkaReader read_aka = nullptr);

/// The topmost challenge that `can_answer` agrees to, or null. AKAv1 gives way to AKAv2, wherever
/// that stands (RFC 4169 §4.1).
template <typename Predicate>
const Offered* pick_challenge(const RealmOffers& offers, Predicate can_answer) {
  const Offered* v1 = nullptr;
  for (const Offered& offer : offers.challenges) {
    if (!can_answer(offer) || (v1 != nullptr && !offer.aka)) continue;
    if (offer.aka != AkaAlgorithm::v1_md5) return &offer;
    if (v1 == nullptr) v1 = &offer;
  }
  return v1;
}

/// Fails unless policy allows the challenge's algorithm and one of its qops.
Result<void> check_policy(const Challenge& challenge, const ClientPolicy& policy);

/// The qop that policy picks. A challenge without any counts as offering auth.
std::optional<Qop> pick_qop(const Challenge& challenge, const ClientPolicy& policy);

}  // namespace sipauth::detail
