#include "explain/conclusion.hpp"

#include <algorithm>
#include <array>

#include "digest/grammar/header_kind.hpp"

namespace sipauth::explain {
namespace {

// A challenge from a further hop is no rejection, and nor is one for a stale nonce or after auts.
bool is_rejected(const Login& login, const Round& round, const Choice& choice) {
  if (!detail::is_challenge_status(round.status))
    return !round.progressed && (round.status == 400 || round.status == 403);
  if (choice.resynchronizes && !round.offers.empty()) return false;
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
  if (choice.digest != Check::right || choice.resynchronizes || !is_rejected(login, round, choice))
    return;
  std::string detail = std::string("with ") + std::to_string(round.status);
  if (!choice.pitfall.empty()) detail.append("; ").append(choice.pitfall);
  login.findings.add(Problem::correct_digest_rejected, detail);
}

bool resynchronizes(const Round& round) {
  return std::ranges::any_of(round.choices, &Choice::resynchronizes);
}

bool asks_again(const Round& earlier, const Round& later) {
  if (resynchronizes(later) && !resynchronizes(earlier)) return false;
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
  if (parse_aka_algorithm(round.offers.front().algorithm))
    return "the AKA nonce is not 32 bytes in base64";
  if (round.offers.size() > 1)
    return "many clients fail on several challenges, and no order of them suits all";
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

// Whether credentials of another scheme than Digest answer a challenge of that scheme.
bool uses_offered_scheme(const Login& login, const Round& round) {
  return !round.other_scheme_sent.empty() &&
         std::ranges::any_of(login.rounds, [&](const Round& any) {
           return std::ranges::count(any.other_schemes_offered, round.other_scheme_sent) != 0;
         });
}

bool has_authentication(const Login& login) {
  return std::ranges::any_of(login.rounds, [](const Round& round) {
    return !round.choices.empty() || detail::is_challenge_status(round.status);
  });
}

// The others ask for another try.
bool refuses_registration(const Round& round) {
  constexpr int interval_too_brief = 423;
  return round.status >= 400 && round.status != interval_too_brief && !round.asks_for_security;
}

// A client over TCP, or one that has timed out, starts anew instead of sending a copy.
bool never_gets_challenge(const Login& login) {
  return login.delivery.misses_challenge() ||
         (login.repeats >= 2 && login.delivery.is_misrouted() && login.last_choice() == nullptr);
}

// Credentials from before the trace, which go on being sent, say nothing about the password.
bool never_got_any_challenge(const Login& login) {
  return login.delivery.misses_challenge() &&
         std::ranges::none_of(login.rounds, [](const Round& round) {
           return std::ranges::count(round.choices, NonceAge::fresh, &Choice::nonce) != 0;
         });
}

Ending ending_at_challenge(const Login& login, bool may_go_on) {
  if (login.method != "OPTIONS" && never_got_any_challenge(login)) return Ending::gave_up;
  const Round& last = login.rounds.back();
  const bool rejected = std::ranges::any_of(last.choices, [&](const Choice& choice) {
    return is_rejected(login, last, choice) &&
           (!is_routine(last, choice) || choice.digest != Check::right ||
            login.findings.has(Problem::reused_nc));
  });
  if (rejected || uses_offered_scheme(login, last) || was_rejected_before(login) ||
      (login.repeats >= 2 && !last.choices.empty()))
    return Ending::rejected;
  // A keep-alive is content with any response.
  if (login.method == "OPTIONS") return Ending::challenged;
  if (never_gets_challenge(login)) return Ending::gave_up;
  return may_go_on || login.unread || !last.request_seen ? Ending::challenged : Ending::gave_up;
}

Ending ending_of(const Login& login, bool may_go_on) {
  const Round& last = login.rounds.back();
  const int status = last.status;
  if (detail::is_challenge_status(status)) return ending_at_challenge(login, may_go_on);
  if (login.method == "REGISTER" ? refuses_registration(last) : is_rejected(login, last, {}))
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
  const bool sent_none =
      last.request_seen && last.choices.empty() && last.other_scheme_sent.empty();
  return sent_none || (may_come_first && !last.progressed) ? Ending::inconclusive
                                                           : Ending::authenticated;
}

void note_other_schemes(Login& login) {
  for (const Round& round : login.rounds) {
    if (round.other_scheme_sent.empty()) continue;
    const bool was_offered = uses_offered_scheme(login, round);
    if (was_offered) login.findings.remove(Problem::no_challenge);
    if (!was_offered || round.other_scheme_sent == "basic")
      login.findings.add(Problem::other_scheme);
  }
}

// A log without CRs may have cut one line, just between two parameters. If the server refused the
// credentials, it is far more likely that the client left the rest out.
void allow_for_cut(Login& login) {
  bool may_be_cut = false;
  bool is_proven = true;
  const bool was_refused = login.rounds.back().status >= 400;
  for (Round& round : login.rounds) {
    for (Choice& choice : round.choices) {
      if (!choice.may_be_cut) continue;
      may_be_cut = true;
      is_proven = is_proven && choice.digest == Check::right && choice.nc.empty();
      if (was_refused || choice.digest == Check::right) continue;
      choice.digest = Check::unchecked;
      if (login.findings.has(Problem::algorithm_not_offered)) choice.algorithm = "unknown";
    }
  }
  if (!may_be_cut) return;
  for (const Finding& finding : std::vector(login.findings.all())) {
    using enum Problem;
    const Problem problem = finding.problem;
    if (problem > akav2_as_akav1 && problem != malformed_credentials && problem != dropped_opaque &&
        problem != algorithm_not_offered && (problem != qop_not_offered || is_proven))
      continue;
    login.findings.remove(problem);
    if (was_refused) {
      login.findings.add(problem, std::string(finding.detail)
                                      .append(finding.detail.empty() ? "" : ", ")
                                      .append("unless the log has cut the line short"));
    } else {
      login.findings.add(edited_paste,
                         "the credentials lack a parameter that the log may have cut off");
    }
  }
}

void note_failed_resync(Login& login) {
  const bool ends_so = resynchronizes(login.rounds.back()) && login.rounds.back().status >= 400;
  if (ends_so && (!detail::is_challenge_status(login.rounds.back().status) ||
                  std::ranges::count_if(login.rounds, resynchronizes) > 1))
    login.findings.add(Problem::resync_failed);
}

void note_giving_up(Login& login) {
  const Round& last = login.rounds.back();
  const auto is_known = [&](Problem cause) { return login.findings.has(cause); };
  if (last.offers.empty() || !last.offers.front().aka) {
    login.findings.add(Problem::client_gave_up, why_give_up(last));
  } else if (std::ranges::none_of(std::array{Problem::wrong_k, Problem::op_as_opc,
                                             Problem::resync_failed, Problem::network_refused},
                                  is_known)) {
    login.findings.add(Problem::aka_not_answered);
  }
}

// Names the cause of an exchange that stopped short.
void note_silence(Login& login) {
  const Round& last = login.rounds.back();
  Findings& findings = login.findings;
  const Delivery& delivery = login.delivery;
  if (login.ending == Ending::gave_up &&
      (never_gets_challenge(login) || delivery.was_repeated_after_challenge())) {
    findings.add(Problem::challenge_not_received, delivery.route_text());
  } else if (login.ending == Ending::gave_up && !findings.has(Problem::no_challenge) &&
             !findings.has(Problem::other_scheme)) {
    note_giving_up(login);
  } else if (last.status == 0 && !login.unread && delivery.meets_silence()) {
    findings.add(Problem::no_response, delivery.silence_text());
  } else if (login.ending == Ending::rejected && last.request_seen && !has_authentication(login)) {
    findings.add(Problem::refused_before_challenge);
  }
}

}  // namespace

bool is_login(const Login& login) {
  const Round& last = login.rounds.back();
  return has_authentication(login) ||
         (login.method == "REGISTER" &&
          (last.status == 0 ? login.delivery.meets_silence() : refuses_registration(last)));
}

bool is_unasked_bye(const Login& login) {
  const Round& first = login.rounds.front();
  return login.method == "BYE" && !detail::is_challenge_status(first.status) &&
         login.ending != Ending::rejected && !login.findings.all().empty();
}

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
  allow_for_cut(login);
  const Round& last = login.rounds.back();
  for (const Choice& choice : last.choices) {
    if (!is_routine(last, choice) && !never_got_any_challenge(login))
      blame_server(login, last, choice);
  }
  if (last.asks_for_security)
    login.unread = "the answer to a challenge with Security-Server, which goes into IPsec or TLS";
  login.ending = ending_of(login, may_go_on);
  note_other_schemes(login);
  note_failed_resync(login);
  note_silence(login);
  const bool is_open = login.ending == Ending::unanswered ||
                       (login.ending == Ending::challenged && login.method != "OPTIONS");
  if (is_open && std::ranges::any_of(last.choices, [](const Choice& choice) {
        return choice.blanked || (choice.may_be_cut && choice.digest == Check::unchecked);
      }))
    login.unread = "credentials that were edited after they were sent";
  if (!is_open || login.failed()) login.unread.reset();
  // NTLM and its like take several rounds.
  if (login.findings.has(Problem::challenge_not_received) ||
      (login.ending == Ending::authenticated && !last.other_scheme_sent.empty()))
    return;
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
