#include "explain/conclusion.hpp"

#include <algorithm>

#include "grammar/header_kind.hpp"

namespace sipauth::explain {
namespace {

// Another final response, such as 404 or 486, comes from behind the authentication.
bool is_refusal(const Login& login, int status) {
  constexpr int interval_too_brief = 423;
  return status == 400 || status == 403 ||
         (login.method == "REGISTER" && status >= 400 && status != interval_too_brief);
}

// A challenge from a further hop is no rejection, and nor is one for a stale nonce.
bool is_rejected(const Login& login, const Round& round, const Choice& choice) {
  if (!detail::is_challenge_status(round.status)) return is_refusal(login, round.status);
  if (round.offers.empty() || login.findings.has(Problem::realm_not_offered) ||
      login.findings.has(Problem::wrong_header))
    return true;
  return std::ranges::any_of(round.offers, [&](const Offer& offer) {
    return offer.kind == choice.kind && offer.realm == choice.realm && !offer.stale;
  });
}

void blame_server(Login& login, const Round& round, const Choice& choice) {
  if (choice.digest == Check::right && is_rejected(login, round, choice))
    login.findings.add(Problem::correct_digest_rejected,
                       std::string("with ") + std::to_string(round.status));
}

bool asks_again(const Round& earlier, const Round& later) {
  return earlier.status == later.status &&
         (earlier.offers.empty() || later.offers.empty() ||
          earlier.offers.front().realm == later.offers.front().realm);
}

void count_repeat(Login& login) {
  const std::size_t count = login.rounds.size();
  if (count >= 2 && detail::is_challenge_status(login.rounds.back().status) &&
      asks_again(login.rounds[count - 2], login.rounds.back()))
    ++login.repeats;
}

std::string why_give_up(const Round& round) {
  if (round.offers.empty()) return "";
  if (round.offers.front().stale) return "the challenge only said that the nonce was stale";
  if (round.offers.size() > 1)
    return "some clients cannot take several challenges, or read only the first";
  return round.offers.front().algorithm == name(Algorithm::md5) ? "" : "it may know only MD5";
}

Ending ending_of(const Login& login, bool may_go_on) {
  const Round& last = login.rounds.back();
  const auto any_choice = [&](auto fits) { return std::ranges::any_of(last.choices, fits); };
  if (detail::is_challenge_status(last.status)) {
    if (any_choice([&](const Choice& choice) { return is_rejected(login, last, choice); }))
      return Ending::rejected;
    // A phone that was rejected starts over, and the trace ends somewhere.
    if (last.choices.empty() && login.last_choice() != nullptr) return Ending::rejected;
    return may_go_on || !last.request_seen ? Ending::challenged : Ending::gave_up;
  }
  if (is_refusal(login, last.status)) return Ending::rejected;
  // Of several credentials for one realm, one that is right is enough.
  const bool wrong = any_choice([&](const Choice& choice) {
    return choice.digest == Check::wrong && !any_choice([&](const Choice& other) {
             return other.digest == Check::right && other.realm == choice.realm;
           });
  });
  if (wrong) return Ending::wrong_digest;
  if (last.status != 0) return Ending::authenticated;
  return last.choices.empty() && login.last_choice() != nullptr ? Ending::rejected
                                                                : Ending::unanswered;
}

}  // namespace

void note_retry(Login& login) {
  count_repeat(login);
  // Many servers challenge a cached nonce again without saying stale.
  for (const Choice& choice : login.rounds.back().choices) {
    if (choice.fresh) blame_server(login, login.rounds.back(), choice);
  }
}

void conclude(Login& login, bool may_go_on) {
  count_repeat(login);
  const Round& last = login.rounds.back();
  for (const Choice& choice : last.choices) blame_server(login, last, choice);
  login.ending = ending_of(login, may_go_on);
  if (login.ending == Ending::gave_up && !login.findings.has(Problem::no_challenge))
    login.findings.add(Problem::client_gave_up, why_give_up(last));
  // Two are a stale nonce and a fall-back, which a login that works may need.
  if (login.repeats >= (login.ending == Ending::authenticated ? 3U : 2U))
    login.findings.add(Problem::retry_loop,
                       std::to_string(login.repeats + 1) + " challenges in a row");
}

}  // namespace sipauth::explain
