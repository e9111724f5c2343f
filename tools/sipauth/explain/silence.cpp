#include "explain/silence.hpp"

#include <algorithm>
#include <array>

#include "digest/grammar/header_kind.hpp"
#include "explain/refusal.hpp"

namespace sipauth::explain {
namespace {

std::string why_give_up(const Round& round) {
  if (round.offers.empty()) return "";
  if (round.offers.front().stale) return "the challenge only said that the nonce was stale";
  if (parse_aka_algorithm(round.offers.front().algorithm))
    return "the AKA nonce is not 32 bytes in base64";
  if (round.offers.size() > 1)
    return "many clients fail on several challenges, and no order of them suits all";
  return round.offers.front().algorithm == name(Algorithm::md5) ? "" : "it may know only MD5";
}

// A client that has answered once does not need the name.
bool lacks_algorithm(const Login& login) {
  const std::vector<Offer>& offers = login.rounds.back().offers;
  return login.last_choice() == nullptr && !offers.empty() &&
         std::ranges::none_of(offers, &Offer::names_algorithm);
}

// Any good login may lose a packet, and among many phones one will lose two.
bool is_by_chance(const Login& login, Aftermath after) {
  return after.wait == Wait::too_short && login.delivery.is_explained_by(after.is_crowded ? 2 : 1);
}

// Requests of other methods may overlap, so that a second one comes before the answer to the first.
bool has_ignored_challenge(const Login& login) {
  const std::size_t count = login.rounds.size();
  return login.delivery.starts_anew ||
         (count >= 2 && login.rounds.back().choices.empty() &&
          login.rounds.back().other_scheme_sent.empty() &&
          detail::is_challenge_status(login.rounds[count - 2].status) &&
          (login.method == "REGISTER" || login.repeats >= 2));
}

// Silence is how many SIMs turn a network down, so one who pastes no more than this asks why.
bool is_pasted_aka_challenge(const Login& login, Aftermath after) {
  const std::vector<Offer>& offers = login.rounds.back().offers;
  return !offers.empty() && parse_aka_algorithm(offers.front().algorithm) && !login.moved.time &&
         is_whole_trace(login, after);
}

std::optional<Finding> obstacle_in(const Login& login) {
  if (loses_fragments(login)) {
    return Finding{Problem::retry_too_large,
                   "it was sent " + std::to_string(login.delivery.incomplete_retries) +
                       " times with no response, and the trace lacks a fragment of each"};
  }
  switch (login.delivery.connecting) {
    case Connecting::no: break;
    case Connecting::refused:
      return Finding{Problem::retry_changed_transport,
                     "it moved to TCP, and the connection was refused"};
    default:
      return Finding{Problem::retry_changed_transport,
                     "it moved to TCP, and the connection did not open"};
  }
  if (!login.challenged || login.rounds.back().status != 0) return std::nullopt;
  return obstacle_to_retry(*login.challenged, login.sent);
}

void note_unanswered_aka(Login& login) {
  const auto is_known = [&](Problem cause) { return login.findings.has(cause); };
  if (std::ranges::none_of(std::array{Problem::wrong_k, Problem::op_as_opc, Problem::resync_failed,
                                      Problem::network_refused},
                           is_known))
    login.findings.add(Problem::aka_not_answered);
}

}  // namespace

bool is_whole_trace(const Login& login, Aftermath after) {
  return login.began.messages == 1 && after.messages == 0;
}

// A filter on the port drops fragments too, but it lets the response through.
bool loses_fragments(const Login& login) { return login.delivery.incomplete_retries >= 3; }

// A client over TCP, or one that has timed out, starts anew instead of sending a copy.
bool never_gets_challenge(const Login& login, Aftermath after) {
  return (login.delivery.misses_challenge() && !is_by_chance(login, after)) ||
         (login.repeats >= 2 && login.delivery.is_misrouted() && login.last_choice() == nullptr);
}

bool will_not_answer(const Login& login, Aftermath after) {
  if (after.had_time() || has_ignored_challenge(login) || is_pasted_aka_challenge(login, after))
    return true;
  const Round& last = login.rounds.back();
  if (login.findings.has(Problem::no_challenge) && last.other_schemes_offered.empty()) return true;
  if (after.is_random_cut() && is_by_chance(login, after)) return false;
  return login.delivery.connecting >= Connecting::asked_again ||
         (login.delivery.was_repeated_after_challenge() && !is_by_chance(login, after));
}

bool gets_no_response(const Login& login, Aftermath after) {
  if (login.rounds.back().status != 0) return false;
  if (login.delivery.meets_silence()) return !is_by_chance(login, after);
  // Over UDP a client that sends no copy has had a response, though the trace lacks it.
  const bool sends_copies = login.sent.transport == "UDP" && !obstacle_in(login);
  return after.wait == Wait::timed_out && login.delivery.unheard != 0 && !sends_copies &&
         login.last_choice() != nullptr;
}

void note_giving_up(Login& login, Aftermath after) {
  const Round& last = login.rounds.back();
  Findings& findings = login.findings;
  if (never_gets_challenge(login, after) || login.delivery.was_repeated_after_challenge())
    return findings.add(Problem::challenge_not_received, login.delivery.route_text());
  if (findings.has(Problem::no_challenge) || findings.has(Problem::other_scheme)) return;
  if (!last.offers.empty() && last.offers.front().aka) return note_unanswered_aka(login);
  if (const auto obstacle = obstacle_in(login))
    return findings.add(obstacle->problem, obstacle->detail);
  findings.add(Problem::client_gave_up, why_give_up(last));
  if (lacks_algorithm(login)) findings.add(Problem::challenge_without_algorithm);
}

void note_no_response(Login& login) {
  for (const auto& cause : {obstacle_in(login), fault_in_last_retry(login)}) {
    if (cause) login.findings.add(cause->problem, cause->detail);
  }
  login.findings.add(Problem::no_response, login.delivery.silence_text());
}

Outcome outcome_of_open(const Login& login, Aftermath after) {
  // After 100 Trying, a call may take its time to ring.
  const bool is_under_way = login.rounds.back().status == 0 && login.delivery.unheard == 0 &&
                            after.wait != Wait::timed_out;
  if (is_under_way || after.is_random_cut()) return Outcome::cut_short;
  return after.wait == Wait::too_short && !obstacle_in(login) ? Outcome::cut_short
                                                              : Outcome::missing;
}

std::string missing_text(const Login& login) {
  const int status = login.rounds.back().status;
  const bool is_cut = login.outcome == Outcome::cut_short;
  if (const auto obstacle = is_cut ? std::nullopt : obstacle_in(login)) {
    const bool is_large = obstacle->problem == Problem::retry_too_large;
    return std::string(is_large ? "only the retry is too large for one packet, and it"
                                : "the retry")
        .append(" got no response in the trace (")
        .append(obstacle->detail)
        .append(")");
  }
  if (status == 0)
    return is_cut ? "the trace ends with no response to the request"
                  : "the trace holds no response to the request";
  return std::string(is_cut ? "the trace ends before the client has had time to answer the "
                            : "the trace holds no answer, and has no times to tell whether one was "
                              "due, after the ")
      .append(std::to_string(status));
}

std::string hint_for_silence(const Login& login) {
  if (login.ending != Ending::challenged || login.outcome != Outcome::cut_short) return "";
  if (login.delivery.was_repeated_after_challenge())
    return " (the request came again, so the challenge may not arrive)";
  const std::vector<Offer>& offers = login.rounds.back().offers;
  if (offers.empty() || offers.front().stale || offers.front().aka) return "";
  const std::string why = lacks_algorithm(login)
                              ? std::string(describe(Problem::challenge_without_algorithm).message)
                              : why_give_up(login.rounds.back());
  return why.empty() ? "" : " (if it stays silent: " + why + ")";
}

}  // namespace sipauth::explain
