#include "explain/conclusion.hpp"

#include <algorithm>

#include "digest/grammar/header_kind.hpp"
#include "explain/refusal.hpp"
#include "explain/silence.hpp"
#include "explain/time_limit.hpp"

namespace sipauth::explain {
namespace {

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

// A phone that was rejected starts over, and is then ignored, or the trace ends.
bool was_rejected_before(const Login& login) {
  return std::any_of(login.rounds.begin(), login.rounds.end() - 1, [&](const Round& round) {
    return std::ranges::any_of(round.choices, [&](const Choice& choice) {
      return (answers_own_challenge(login, round, choice) ||
              (choice.nonce == NonceAge::unknown && choice.digest == Check::wrong)) &&
             is_rejected(login, round, choice);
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

// Credentials from before the trace, which go on being sent, say nothing about the password.
bool never_got_any_challenge(const Login& login, Aftermath after) {
  return never_gets_challenge(login, after) &&
         std::ranges::none_of(login.rounds, [](const Round& round) {
           return std::ranges::count(round.choices, NonceAge::fresh, &Choice::nonce) != 0;
         });
}

// A client that refreshes with its last nonce is challenged as a matter of course, and answers.
bool may_yet_answer(const Login& login, const Choice& choice, Aftermath after) {
  const Round& last = login.rounds.back();
  if (login.findings.has(Problem::reused_nc) && !after.is_random_cut()) return false;
  return detail::is_challenge_status(last.status) && choice.digest != Check::wrong &&
         !answers_own_challenge(login, last, choice) && !will_not_answer(login, after);
}

Ending ending_at_challenge(const Login& login, Aftermath after) {
  if (login.method != "OPTIONS" && never_got_any_challenge(login, after)) return Ending::gave_up;
  const Round& last = login.rounds.back();
  const bool rejected = std::ranges::any_of(last.choices, [&](const Choice& choice) {
    return is_rejected(login, last, choice) && !may_yet_answer(login, choice, after) &&
           (!is_routine(last, choice) || choice.digest != Check::right ||
            login.findings.has(Problem::reused_nc));
  });
  if (rejected || uses_offered_scheme(login, last) || was_rejected_before(login) ||
      (login.repeats >= 2 && !last.choices.empty()))
    return Ending::rejected;
  // A keep-alive is content with any response.
  if (login.method == "OPTIONS") return Ending::challenged;
  if (never_gets_challenge(login, after) || loses_fragments(login)) return Ending::gave_up;
  if (login.unread || !last.request_seen || !will_not_answer(login, after))
    return Ending::challenged;
  // The other server may call the nonce stale.
  return fault_in_last_retry(login) ? Ending::rejected : Ending::gave_up;
}

// Whether a response that is no challenge, or the lack of one, is a refusal.
bool is_refused(const Login& login, Aftermath after) {
  constexpr int no_such_dialog = 481;
  const Round& last = login.rounds.back();
  if (last.status == 0) return was_rejected_before(login) || login.delivery.got_old_challenge;
  if (last.status == interval_too_brief_status) return !login.unread && !after.is_random_cut();
  if (login.method == "REGISTER") return last.status >= 400 && !login.awaits_retry();
  const bool began_outside_dialog = login.challenged && !login.challenged->has_to_tag;
  return is_rejected(login, last, {}) || fault_in_last_retry(login) ||
         (last.status == no_such_dialog && began_outside_dialog && !last.progressed);
}

// Others, such as 404 or 486, come from behind the authentication.
bool may_come_first(int status) {
  return status == 408 || (status >= 481 && status <= 483) || status / 100 == 5;
}

Ending ending_of(const Login& login, Aftermath after) {
  const Round& last = login.rounds.back();
  const int status = last.status;
  if (detail::is_challenge_status(status)) return ending_at_challenge(login, after);
  if (is_refused(login, after)) return Ending::rejected;

  // Of several credentials for one realm, one that is right is enough.
  const auto any_choice = [&](auto fits) { return std::ranges::any_of(last.choices, fits); };
  const bool wrong = any_choice([&](const Choice& choice) {
    return choice.digest == Check::wrong && !any_choice([&](const Choice& other) {
             return other.digest == Check::right && other.realm == choice.realm;
           });
  });
  if (wrong) return Ending::wrong_digest;
  if (status == 0) return Ending::unanswered;
  if (login.awaits_retry() || (login.method == "REGISTER" && status / 100 != 2))
    return Ending::inconclusive;
  const bool sent_none =
      last.request_seen && last.choices.empty() && last.other_scheme_sent.empty();
  return sent_none || (may_come_first(status) && !last.progressed) ? Ending::inconclusive
                                                                   : Ending::authenticated;
}

void note_other_schemes(Login& login) {
  // The client may be about to answer in the scheme that was offered.
  if (login.ending == Ending::challenged && !login.rounds.back().other_schemes_offered.empty())
    login.findings.remove(Problem::no_challenge);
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

// In a paste, an answer shows that the log has garbled the challenge, and that the server sent one.
void allow_for_garbled_challenge(Login& login) {
  const Round& last = login.rounds.back();
  if (last.place.unit == trace::Place::Unit::line && login.challenged && !last.choices.empty() &&
      !detail::is_challenge_status(last.status) && last.choices.back().nonce == NonceAge::unknown)
    login.findings.remove(Problem::no_challenge);
}

void note_failed_resync(Login& login) {
  const bool ends_so = resynchronizes(login.rounds.back()) && login.rounds.back().status >= 400;
  if (ends_so && (!detail::is_challenge_status(login.rounds.back().status) ||
                  std::ranges::count_if(login.rounds, resynchronizes) > 1))
    login.findings.add(Problem::resync_failed);
}

void note_causes(Login& login, Aftermath after) {
  const Round& last = login.rounds.back();
  if (login.ending == Ending::gave_up) return note_giving_up(login, after);
  if (!login.unread && gets_no_response(login, after)) note_no_response(login);
  // Some servers take names that ours would not, so a name counts only if refused, or seen alone.
  if (last.status == 0 && login.rounds.size() == 1 && is_whole_trace(login, after))
    note_time_limit(login);
  if (login.ending != Ending::rejected) return;
  if (last.requires_sec_agree) return login.findings.add_first(Problem::sec_agree_required);
  note_refusal(login);
  if (!login.awaits_retry() || detail::is_challenge_status(last.status)) note_time_limit(login);
  if (last.request_seen && !has_authentication(login) && !login.awaits_retry())
    login.findings.add(Problem::refused_before_challenge);
}

// Whether the next message of the login is still to come.
bool is_open(const Login& login) {
  return login.ending == Ending::unanswered ||
         (login.ending == Ending::challenged && login.method != "OPTIONS") ||
         (login.ending == Ending::inconclusive &&
          login.rounds.back().status == interval_too_brief_status);
}

void note_outcome(Login& login, Aftermath after) {
  if (!is_open(login)) return login.unread.reset();
  if (std::ranges::any_of(login.rounds.back().choices, [](const Choice& choice) {
        return choice.blanked || (choice.may_be_cut && choice.digest == Check::unchecked);
      }))
    login.unread = "credentials that were edited after they were sent";
  if (login.unread && login.delivery.incomplete_retries != 0)
    login.unread =
        "the retry, which alone is too large for one packet and lacks a fragment (a firewall, or a "
        "filter on the port, drops all but the first)";
  login.outcome = outcome_of_open(login, after);
  if (login.failed()) login.unread.reset();
  if (login.failed() || login.unread) login.outcome = Outcome::known;
}

}  // namespace

bool is_login(const Login& login, Aftermath after) {
  return has_authentication(login) || login.rounds.back().status == interval_too_brief_status ||
         (login.method == "REGISTER" &&
          (login.rounds.back().status >= 300 || gets_no_response(login, after)));
}

bool is_unasked_bye(const Login& login) {
  const Round& first = login.rounds.front();
  return login.method == "BYE" && !detail::is_challenge_status(first.status) &&
         login.ending != Ending::rejected && !login.findings.all().empty();
}

void note_retry(Login& login) {
  if (rejects_answer(login, login.rounds.back())) login.earlier_fault = fault_in_last_retry(login);
  count_repeat(login);
  for (const Choice& choice : login.rounds.back().choices) {
    if (choice.nonce == NonceAge::fresh) blame_server(login, login.rounds.back(), choice);
  }
}

void conclude(Login& login, Aftermath after) {
  count_repeat(login);
  allow_for_cut(login);
  allow_for_garbled_challenge(login);
  const Round& last = login.rounds.back();
  for (const Choice& choice : last.choices) {
    if (!is_routine(last, choice) && !never_got_any_challenge(login, after) &&
        !may_yet_answer(login, choice, after))
      blame_server(login, last, choice);
  }
  if (last.asks_for_security)
    login.unread = "the answer to a challenge with Security-Server, which goes into IPsec or TLS";
  login.ending = ending_of(login, after);
  note_other_schemes(login);
  note_failed_resync(login);
  note_causes(login, after);
  note_outcome(login, after);
  // NTLM and its like take several rounds.
  if (login.findings.has(Problem::challenge_not_received) ||
      (login.ending == Ending::authenticated && !last.other_scheme_sent.empty()))
    return;
  // A login that works may need two more, for a stale nonce and a fall-back.
  const std::size_t in_a_row = std::max(login.repeats + 1, login.failures_in_a_row);
  if (in_a_row >= (login.ending == Ending::authenticated ? 4U : 3U))
    login.findings.add(Problem::retry_loop, std::to_string(in_a_row) + " times in a row");
}

void forget_wrong_password(Login& login) {
  login.findings.remove(Problem::wrong_password);
  for (Round& round : login.rounds) {
    for (Choice& choice : round.choices) {
      if (choice.digest == Check::wrong) choice.digest = Check::unchecked;
    }
  }
}

void withdraw_wrong_password(Login& login) {
  forget_wrong_password(login);
  login.ending = ending_of(login, {});
}

}  // namespace sipauth::explain
