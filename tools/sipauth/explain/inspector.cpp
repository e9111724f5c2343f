#include "explain/inspector.hpp"

#include <algorithm>

#include "base/uri.hpp"
#include "digest/grammar/header_kind.hpp"
#include "digest/hash/hash.hpp"
#include "explain/digest_check.hpp"

namespace sipauth::explain {
namespace {

using detail::Param;
using detail::Parameters;
using trace::key_of;

std::string algorithm_in(const Parameters& parameters) {
  if (!parameters.has(Param::algorithm)) return std::string(name(Algorithm::md5));
  const auto known = parse_algorithm(parameters[Param::algorithm]);
  return clipped(known ? name(*known) : parameters[Param::algorithm]);
}

std::optional<std::string> opaque_in(const Parameters& parameters) {
  if (!parameters.has(Param::opaque)) return std::nullopt;
  return clipped(parameters[Param::opaque]);
}

bool same_slot(const Offer& a, const Offer& b) {
  return a.kind == b.kind && a.realm == b.realm && a.algorithm == b.algorithm;
}

bool lists_qop(std::string_view list, std::string_view qop) {
  while (!list.empty()) {
    if (detail::equals_ignore_case(detail::trim(detail::take_until(list, ',')), qop)) return true;
  }
  return false;
}

// Holds credentials against the challenges with their nonce, and gives the nearest of those.
Offer compare(const Choice& choice, const std::optional<std::string>& opaque,
              std::vector<Offer> offers, Findings& findings) {
  const auto narrow = [&](Problem problem, const std::string& note, auto fits) {
    if (std::ranges::none_of(offers, fits)) return findings.add(problem, note);
    std::erase_if(offers, std::not_fn(fits));
  };
  narrow(Problem::wrong_header, std::string(credentials_header(choice.kind)),
         [&](const Offer& offer) { return offer.kind == choice.kind; });
  narrow(Problem::realm_not_offered, in_marks(choice.realm),
         [&](const Offer& offer) { return offer.realm == choice.realm; });
  narrow(Problem::algorithm_not_offered, choice.algorithm,
         [&](const Offer& offer) { return offer.algorithm == choice.algorithm; });
  narrow(Problem::qop_not_offered, choice.qop.empty() ? "it sent none" : choice.qop,
         [&](const Offer& offer) {
           return lists_qop(offer.qop, choice.qop) ||
                  (offer.qop.empty() && choice.qop != "auth-int");
         });
  narrow(Problem::dropped_opaque, "", [&](const Offer& offer) {
    return offer.opaque.value_or("").empty() || offer.opaque == opaque;
  });
  return offers.front();
}

}  // namespace

std::vector<Offer> Inspector::offers_in(const detail::Message& response, Findings& findings) {
  std::vector<Offer> offers;
  Parameters parameters;
  for (const HeaderView& header : response.headers) {
    const auto kind = detail::kind_of(header.name, challenge_header);
    if (!kind || offers.size() == most_offers) continue;
    if (const auto fault = parameters.read(header.value, detail::challenge_syntax)) {
      if (fault->code != Errc::not_understood)
        findings.add(Problem::malformed_challenge, fault->message);
      continue;
    }
    if (!parameters.has(Param::realm) || !parameters.has(Param::nonce))
      findings.add(Problem::malformed_challenge, "the realm or the nonce is missing");
    Offer offer{*kind,
                clipped(parameters[Param::realm]),
                key_of({parameters[Param::nonce]}),
                algorithm_in(parameters),
                clipped(parameters[Param::qop]),
                opaque_in(parameters),
                detail::equals_ignore_case(parameters[Param::stale], "true")};
    if (offer.qop.empty()) findings.add(Problem::challenge_without_qop);
    if (std::ranges::any_of(offers, [&](const Offer& other) { return same_slot(offer, other); }))
      findings.add(Problem::repeated_algorithm, offer.algorithm);
    offers.push_back(std::move(offer));
  }
  for (const Offer& offer : offers) remember(offer);
  if (std::ranges::none_of(offers, [&](const Offer& offer) {
        return challenge_status(offer.kind) == response.status;
      }))
    findings.add(Problem::no_challenge);
  return offers;
}

void Inspector::remember(const Offer& offer) {
  constexpr std::size_t most_realms = 16;
  if (realms_.size() < secrets_.realms.size() + most_realms &&
      std::ranges::count(realms_, offer.realm) == 0)
    realms_.push_back(offer.realm);
  auto offers = by_nonce_.take(offer.nonce).value_or(std::vector<Offer>());
  std::erase_if(offers, [&](const Offer& other) { return same_slot(offer, other); });
  if (offers.size() < most_offers) offers.push_back(offer);
  const std::size_t bytes = heap_bytes(offers);
  by_nonce_.put(offer.nonce, std::move(offers), bytes);
}

std::vector<Offer> Inspector::offers_with(trace::Key nonce, const Login& login,
                                          NonceAge& age) const {
  for (std::size_t i = login.rounds.size(); i-- > 0;) {
    std::vector<Offer> offers = login.rounds[i].offers;
    offers.insert(offers.end(), login.rounds[i].later_offers.begin(),
                  login.rounds[i].later_offers.end());
    std::erase_if(offers, [&](const Offer& offer) { return offer.nonce != nonce; });
    age = NonceAge::fresh;
    if (!offers.empty()) return offers;
  }
  const auto* earlier = by_nonce_.find(nonce);
  age = earlier != nullptr ? NonceAge::cached : NonceAge::unknown;
  return earlier != nullptr ? *earlier : std::vector<Offer>();
}

std::optional<Choice> Inspector::inspect(const detail::Message& request, const HeaderView& header,
                                         trace::Key request_id, Login& login) {
  const auto kind = detail::kind_of(header.name, credentials_header);
  if (!kind) return std::nullopt;
  Findings& findings = login.findings;
  Parameters parameters;
  detail::CredentialsView credentials;
  auto fault = parameters.read(header.value, detail::credentials_syntax);
  if (fault && fault->code == Errc::not_understood) {
    findings.add(Problem::other_scheme);
    return std::nullopt;
  }
  if (!fault) fault = read_credentials(parameters, credentials);
  // Not yet challenged (RFC 8760 §2.7).
  if (parameters.has(Param::response) && parameters[Param::response].empty()) return std::nullopt;

  Choice choice{
      *kind,
      clipped(credentials.username.empty() ? parameters[Param::username] : credentials.username),
      clipped(parameters[Param::realm]),
      algorithm_in(parameters),
      clipped(credentials.qop ? name(*credentials.qop) : parameters[Param::qop]),
      clipped(parameters[Param::nc].substr(0, 15))};
  const bool readable = !fault || fault->code == Errc::not_understood;
  if (fault && fault->param != Param::algorithm)
    findings.add(Problem::malformed_credentials, fault->message);
  if (!readable) return choice;

  auto offers = offers_with(key_of({credentials.nonce}), login, choice.nonce);
  const Offer answered = offers.empty()
                             ? Offer()
                             : compare(choice, opaque_in(parameters), std::move(offers), findings);
  if (fault && fault->param == Param::algorithm) return choice;

  if (!detail::uris_equivalent(credentials.uri, request.uri))
    findings.add(
        Problem::uri_differs,
        in_marks(credentials.uri).append(" in a request for ").append(in_marks(request.uri)));
  if (credentials.nonce_count) {
    const auto use = key_of({credentials.nonce, choice.user, choice.realm,
                             std::to_string(credentials.nonce_count->value())});
    const trace::Key* first = counts_.find(use);
    if (first != nullptr && *first != request_id) findings.add(Problem::reused_nc, choice.nc);
    counts_.put(use, request_id);
  }
  check_digest(
      {request, credentials, credentials.username, parameters[Param::realm], answered.qop, realms_},
      secrets_, choice, findings);
  if (credentials.response.size() != detail::hex_size(hash_of(credentials.algorithm)))
    findings.add(Problem::other_hash,
                 std::to_string(credentials.response.size()) + " digits is the wrong length");
  return choice;
}

std::vector<Choice> Inspector::choices_in(const detail::Message& request, trace::Key request_id,
                                          Login& login) {
  std::vector<Choice> choices;
  for (const HeaderView& header : request.headers) {
    if (choices.size() == most_answers) break;
    if (auto choice = inspect(request, header, request_id, login))
      choices.push_back(std::move(*choice));
  }
  for (const Choice& choice : choices) {
    if (!first_user_) first_user_ = choice.user;
    several_users_ = several_users_ || choice.user != first_user_;
  }
  return choices;
}

std::vector<trace::Key> nonces_in(const detail::Message& request) {
  std::vector<trace::Key> nonces;
  Parameters parameters;
  for (const HeaderView& header : request.headers) {
    if (nonces.size() < most_answers && detail::kind_of(header.name, credentials_header) &&
        !parameters.read(header.value, detail::credentials_syntax))
      nonces.push_back(key_of({parameters[Param::nonce]}));
  }
  return nonces;
}

}  // namespace sipauth::explain
