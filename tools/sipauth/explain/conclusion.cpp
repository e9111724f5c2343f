#include "explain/conclusion.hpp"

#include <algorithm>

#include "digest/grammar/header_kind.hpp"

namespace sipauth::explain {
namespace {

// A challenge from a further hop is no rejection, and nor is one for a stale nonce.
bool is_rejected(const Login& login, const Round& round, const Choice& choice) {
  if (!detail::is_challenge_status(round.status))
    return !round.progressed && (round.status == 400 || round.status == 403);
  if (round.offers.empty() || login.findings.has(Problem::realm_not_offered) ||
      login.findings.has(Problem::wrong_header))
    return true;
  return std::ranges::any_of(round.offers, [&](const Offer& offer) {
    return offer.kind == choice.kind && offer.realm == choice.realm && !offer.stale;
  });
}

// Many servers challenge a cached nonce again, and do not say stale.
bool is_routine(const Round& round, const Choice& choice) {
  return choice.nonce == NonceAge::cached && detail::is_challenge_status(round.status);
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

// A phone that was rejected starts over, and is then ignored, or the trace ends.
bool was_rejected_before(const Login& login) {
  return std::any_of(login.rounds.begin(), login.rounds.end() - 1, [&](const Round& round) {
    return std::ranges::any_of(round.choices, [&](const Choice& choice) {
      return !is_routine(round, choice) && is_rejected(login, round, choice);
    });
  });
}

Ending ending_at_challenge(const Login& login, bool may_go_on) {
  const Round& last = login.rounds.back();
  const bool rejected = std::ranges::any_of(last.choices, [&](const Choice& choice) {
    return is_rejected(login, last, choice) &&
           (!is_routine(last, choice) || choice.digest != Check::right ||
            login.findings.has(Problem::reused_nc));
  });
  if (rejected || was_rejected_before(login) || (login.repeats >= 2 && !last.choices.empty()))
    return Ending::rejected;
  // A keep-alive is content with any response.
  return may_go_on || !last.request_seen || login.method == "OPTIONS" ? Ending::challenged
                                                                      : Ending::gave_up;
}

Ending ending_of(const Login& login, bool may_go_on) {
  const Round& last = login.rounds.back();
  const int status = last.status;
  if (detail::is_challenge_status(status)) return ending_at_challenge(login, may_go_on);
  constexpr int interval_too_brief = 423;
  if (login.method == "REGISTER" ? status >= 400 && status != interval_too_brief
                                 : is_rejected(login, last, {}))
    return Ending::rejected;
  if (status == 0 && was_rejected_before(login)) return Ending::rejected;

  // Of several credentials for one realm, one that is right is enough.
  const auto any_choice = [&](auto fits) { return std::ranges::any_of(last.choices, fits); };
  const bool wrong = any_choice([&](const Choice& choice) {
    return choice.digest == Check::wrong && !any_choice([&](const Choice& other) {
             return other.digest == Check::right && other.realm == choice.realm;
           });
  });
  if (wrong) return Ending::wrong_digest;
  if (status == 0) return Ending::unanswered;
  // Others, such as 404 or 486, come from behind the authentication.
  const bool may_come_first = status == 408 || status == 482 || status == 483 || status / 100 == 5;
  const bool sent_none = last.request_seen && last.choices.empty();
  return sent_none || (may_come_first && !last.progressed) ? Ending::inconclusive
                                                           : Ending::authenticated;
}

}  // namespace

bool rejects_fresh_credentials(const Login& login) {
  const Round& last = login.rounds.back();
  return std::ranges::any_of(last.choices, [&](const Choice& choice) {
    return choice.nonce == NonceAge::fresh && is_rejected(login, last, choice);
  });
}

void note_retry(Login& login) {
  count_repeat(login);
  for (const Choice& choice : login.rounds.back().choices) {
    if (choice.nonce == NonceAge::fresh) blame_server(login, login.rounds.back(), choice);
  }
}

void conclude(Login& login, bool may_go_on) {
  count_repeat(login);
  const Round& last = login.rounds.back();
  for (const Choice& choice : last.choices) {
    if (!is_routine(last, choice)) blame_server(login, last, choice);
  }
  login.ending = ending_of(login, may_go_on);
  if (login.ending == Ending::gave_up && !login.findings.has(Problem::no_challenge) &&
      !login.findings.has(Problem::other_scheme))
    login.findings.add(Problem::client_gave_up, why_give_up(last));
  // A login that works may need two more, for a stale nonce and a fall-back.
  const std::size_t in_a_row = std::max(login.repeats + 1, login.failures_in_a_row);
  if (in_a_row >= (login.ending == Ending::authenticated ? 4U : 3U))
    login.findings.add(Problem::retry_loop, std::to_string(in_a_row) + " times in a row");
}

void withdraw_wrong_password(Login& login) {
  login.findings.remove(Problem::wrong_password);
  for (Round& round : login.rounds) {
    for (Choice& choice : round.choices) {
      if (choice.digest == Check::wrong) choice.digest = Check::unchecked;
    }
  }
  login.ending = ending_of(login, false);
}

}  // namespace sipauth::explain
