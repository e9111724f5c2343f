#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sipauth/answer.hpp"

namespace sipauth::detail {

inline Algorithm algorithm_of(const Challenge& challenge) {
  return challenge.algorithm.value_or(Algorithm::md5);
}

/// The challenges of one header kind and realm that policy allows, the most preferred first.
struct RealmOffers {
  HeaderKind kind = HeaderKind::www;
  std::string realm{};
  std::vector<Challenge> challenges{};
};

/// A response's challenges by realm. Never empty: the error then tells what stood in the way, with
/// Errc::missing_parameter for no challenge at all, and Errc::invalid_argument for policy.
Result<std::vector<RealmOffers>> read_offers(const Response& response, const ClientPolicy& policy);

/// Fails unless policy allows the challenge's algorithm and one of its qops.
Result<void> check_policy(const Challenge& challenge, const ClientPolicy& policy);

/// The qop that policy picks. A challenge without any counts as offering auth.
std::optional<Qop> pick_qop(const Challenge& challenge, const ClientPolicy& policy);

}  // namespace sipauth::detail
