#include "digest/client/attempt.hpp"

#include <algorithm>
#include <utility>

#include "digest/client/answer.hpp"

namespace sipauth::detail {
namespace {

constexpr int most_stale_retries = 3;
constexpr int most_excused_retries = 3;
constexpr int most_resynchronizations = 2;

// The offer, if any, that the session's algorithm and qop would still answer.
const Challenge* offer_like(const Session& session, const RealmOffers& offers) {
  const auto found = std::ranges::find_if(offers.challenges, [&](const Offered& offer) {
    return algorithm_of(offer) == algorithm_of(session.challenge) &&
           offer.aka == session.challenge.aka &&
           (offer.qops.empty() ||
            (session.qop && std::ranges::count(offer.qops, *session.qop) != 0));
  });
  return found == offers.challenges.end() ? nullptr : &*found;
}

Attempt::Stage stage_after(Attempt::Stage stage, Attempt::Event event) {
  using Stage = Attempt::Stage;
  using Event = Attempt::Event;
  const bool unjudged = stage == Stage::first_answer || stage == Stage::held_up;
  switch (event) {
    case Event::taken_from_cache: return Stage::ahead;
    case Event::taken_up: return Stage::due;
    case Event::taken_up_late: return Stage::overdue;
    case Event::sent:
      if (stage == Stage::due) return Stage::first_answer;
      return stage == Stage::ahead || stage == Stage::held_up ? stage : Stage::worn;
    case Event::sent_second: return stage == Stage::ahead ? stage : Stage::worn;
    case Event::turned_back: return unjudged ? Stage::held_up : stage;
    case Event::passed: return unjudged ? Stage::worn : stage;
    case Event::set_aside: return Stage::idle;
    case Event::refused: return Stage::refused;
    case Event::exhausted: return Stage::exhausted;
  }
  return stage;
}

}  // namespace

void Attempt::on(Event event) { stage_ = stage_after(stage_, event); }

bool Attempt::is_carried() const {
  return stage_ != Stage::idle && stage_ != Stage::refused && stage_ != Stage::exhausted;
}

void Attempt::take_up(Session&& next, Event event) {
  if (next.usage != session.usage) own_uses_ = 0;
  session = std::move(next);
  sent.reset();
  on(event);
}

void Attempt::record(const Sent& credentials) {
  const bool shared = session.usage->count++ != own_uses_;
  if (stage_ != Stage::ahead) ++own_uses_;
  sent = credentials;
  on(shared ? Event::sent_second : Event::sent);
}

bool Attempt::nonce_changed(const RealmOffers& offers) const {
  return std::ranges::count(offers.challenges, session.challenge.nonce, &Challenge::nonce) == 0;
}

// Whether the nonce can explain a refusal. Many servers leave stale=true off when one has run out.
bool Attempt::has_excuse(const RealmOffers& offers) const {
  if (stage_ == Stage::first_answer) return false;
  if (excused_retries_ == 0) return true;
  // A server that has one nonce for all requests, or sits behind a proxy whose nonces are good
  // once, never gets a first answer. Its second refusal must count, or no user is ever asked.
  return stage_ == Stage::worn && nonce_changed(offers);
}

void Attempt::judge(const RealmOffers& offers, const ClientPolicy& policy,
                    const ClientChoices& choices) {
  const auto spend = [&](int& retries, int most) {
    on(++retries > most ? Event::exhausted : Event::set_aside);
  };
  const Challenge* same = offer_like(session, offers);
  const bool has_two_forms = session.challenge.qops.empty() && !policy.always_send_qop;
  // A SIM that has accepted the network has the right key, so the server more likely lost the
  // vector.
  const bool new_nonce_excuses = choices.retry_on_new_nonce || session.sim_answer != nullptr;
  const auto own_qop = has_two_forms ? first_qop(session.challenge, policy) : std::nullopt;
  if (session.resynchronizes()) {
    // A new challenge is what auts asks for (RFC 3310 §3.4).
    spend(resynchronizations_, most_resynchronizations);
  } else if (std::ranges::any_of(offers.challenges, &Challenge::stale)) {
    spend(stale_retries_, most_stale_retries);
  } else if (same == nullptr || has_excuse(offers)) {
    spend(excused_retries_, most_excused_retries);
  } else if (own_qop && same->qops.empty() && other_form_retries_++ == 0) {
    // The server named no qop, so the form was our guess, or what an earlier request got by with.
    session.qop = session.qop ? std::nullopt : own_qop;
    on(Event::set_aside);
  } else if (new_nonce_excuses && nonce_changed(offers) && new_nonce_retries_++ == 0) {
    on(Event::set_aside);
  } else {
    on(Event::refused);
  }
}

}  // namespace sipauth::detail
