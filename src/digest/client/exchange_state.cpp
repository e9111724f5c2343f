// An exchange's phases, and the responses that move it between them.
#include "digest/client/exchange_state.hpp"

#include <algorithm>

#include "digest/client/mutual.hpp"
#include "digest/client/step.hpp"
#include "digest/grammar/header_kind.hpp"

namespace sipauth::detail {

void ExchangeState::on(Event event) {
  switch (event) {
    case Event::sent: phase_ = Phase::waiting; break;
    case Event::sent_ack_or_cancel:
      // On an INVITE's exchange, the responses are still those to the INVITE.
      if (phase_ == Phase::unused) phase_ = Phase::unanswerable;
      break;
    case Event::challenged: phase_ = Phase::challenged; break;
    case Event::finished: phase_ = Phase::finished; break;
  }
}

Attempt* ExchangeState::attempt_for(HeaderKind kind, std::string_view realm) {
  const auto found = std::ranges::find_if(
      attempts_, [&](const Attempt& attempt) { return attempt.session.is_for(kind, realm); });
  return found == attempts_.end() ? nullptr : &*found;
}

Step ExchangeState::on_response(const Response& response) {
  if (response.status < 200) return make_step(Outcome::provisional);
  const bool is_challenge = is_challenge_status(response.status);
  if (phase_ == Phase::unanswerable) {
    return last_ = make_step(is_challenge ? Outcome::cannot_retry : Outcome::done);
  }
  const bool is_first = phase_ == Phase::unused || phase_ == Phase::waiting;
  // A repeat of a challenge does not refuse an answer that has not been sent yet.
  if (is_challenge && !is_first) return resume();

  const auto lock = client_->lock();
  offers_.clear();
  if (is_challenge) return last_ = on_challenge(response);

  if (is_first) update_cache(response.status);
  last_ = response.status < 300 ? accept_success(*client_, attempts_, response)
                                : make_step(Outcome::done);
  on(Event::finished);
  return last_;
}

Step ExchangeState::resume() {
  const auto lock = client_->lock();
  if (!offers_.empty()) last_ = consider_offers(Attempt::Event::taken_up_late);
  return last_;
}

}  // namespace sipauth::detail
