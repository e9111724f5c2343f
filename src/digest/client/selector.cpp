#include "digest/client/selector.hpp"

#include <algorithm>
#include <utility>

#include "digest/grammar/header_kind.hpp"
#include "sipauth/limits.hpp"

namespace sipauth {
namespace detail {
namespace {

Result<void> check_qop(const Challenge& challenge, const ClientPolicy& policy) {
  if (pick_qop(challenge, policy)) return {};
  return Error{Errc::invalid_argument, "policy allows none of the qops offered"};
}

// Checks that we may answer it, and could write the answer.
Result<void> check_usable(const Challenge& challenge, bool is_aka, const ClientPolicy& policy) {
  if (is_unsafe(challenge.realm) || is_unsafe(challenge.nonce) ||
      (challenge.opaque && is_unsafe(*challenge.opaque))) {
    return Error{Errc::unsafe_value, "the challenge holds a NUL"};
  }
  return is_aka ? check_qop(challenge, policy) : check_policy(challenge, policy);
}

Result<void> add_offer(std::vector<RealmOffers>& offers, HeaderKind kind, Challenge&& challenge,
                       std::optional<AkaAlgorithm> aka, const ClientPolicy& policy) {
  if (auto usable = check_usable(challenge, aka.has_value(), policy); !usable) return usable;
  auto same = std::ranges::find_if(offers, [&](const RealmOffers& known) {
    return known.kind == kind && known.realm == challenge.realm;
  });
  if (same == offers.end()) {
    same = offers.insert(same, {kind, challenge.realm});
    same->challenges.reserve(all_hashes().size());
  }
  same->challenges.emplace_back(std::move(challenge), aka);
  return {};
}

Result<void> read_offer(std::vector<RealmOffers>& offers, HeaderKind kind, std::string_view value,
                        const ClientPolicy& policy, AkaReader read_aka) {
  if (read_aka == nullptr) {
    auto plain = parse_challenge(value);
    return plain ? add_offer(offers, kind, std::move(*plain), {}, policy) : plain.error();
  }
  auto any = read_aka(value);
  if (!any) return any.error();
  const auto aka = any->aka;
  return add_offer(offers, kind, std::move(*any), aka, policy);
}

}  // namespace

std::optional<Qop> pick_qop(const Challenge& challenge, const ClientPolicy& policy) {
  for (const Qop qop : policy.qops) {
    if (challenge.qops.empty() ? qop == Qop::auth : std::ranges::count(challenge.qops, qop) != 0) {
      return qop;
    }
  }
  return std::nullopt;
}

Result<void> check_policy(const Challenge& challenge, const ClientPolicy& policy) {
  const Algorithm algorithm = algorithm_of(challenge);
  if (!policy.algorithms.empty() && std::ranges::count(policy.algorithms, algorithm) == 0) {
    return Error{Errc::invalid_argument, "policy does not allow " + std::string(name(algorithm))};
  }
  return check_qop(challenge, policy);
}

Result<std::vector<RealmOffers>> read_offers(const Response& response, const ClientPolicy& policy,
                                             AkaReader read_aka) {
  std::vector<RealmOffers> offers;
  Error obstacle;
  std::size_t count = 0;
  for (const HeaderView& header : response.headers) {
    const auto kind = kind_of(header.name, challenge_header);
    if (!kind) continue;
    if (++count > limits::headers) return Error{Errc::too_large, "more than 256 challenges"};
    const auto read = read_offer(offers, *kind, header.value, policy, read_aka);
    if (!read && (count == 1 || read.error().code == Errc::invalid_argument)) {
      // Policy is the obstacle that the user can move, so it is the one to report.
      obstacle = read.error();
      obstacle.message = "no challenge can be answered: " + obstacle.message;
      if (obstacle.code == Errc::missing_parameter) obstacle.code = Errc::malformed;
    }
  }
  if (count == 0) return Error{Errc::missing_parameter, "the response has no challenge"};
  if (offers.empty()) return obstacle;

  if (policy.prefer_strongest) {
    // No password is as hard to guess as a SIM's key.
    const auto strength = [](const Offered& challenge) {
      return std::pair(challenge.aka.has_value(), hash_of(algorithm_of(challenge)));
    };
    for (RealmOffers& realm : offers) {
      std::ranges::stable_sort(realm.challenges, std::ranges::greater(), strength);
    }
  }
  return offers;
}

}  // namespace detail

Result<std::vector<SelectedChallenge>> select_challenges(const Response& response,
                                                         const ClientPolicy& policy,
                                                         const CanAnswer& can_answer) {
  auto offers = detail::read_offers(response, policy);
  if (!offers) return offers.error();
  std::vector<SelectedChallenge> selected;
  for (detail::RealmOffers& realm : *offers) {
    const auto first = std::ranges::find_if(realm.challenges, [&](const Challenge& challenge) {
      return !can_answer || can_answer(realm.kind, challenge);
    });
    if (first != realm.challenges.end()) selected.push_back({realm.kind, std::move(*first)});
  }
  if (selected.empty())
    return Error{Errc::not_found, "there is no secret for any challenge offered"};
  return selected;
}

}  // namespace sipauth
