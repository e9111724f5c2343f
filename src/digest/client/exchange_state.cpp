// An exchange's phases, and the responses that move it between them.
#include "digest/client/exchange_state.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "digest/client/step.hpp"
#include "digest/grammar/header_kind.hpp"

namespace sipauth::detail {
namespace {

// Besides 403, servers answer credentials that they cannot use with these.
bool is_error_status(int status) { return status == 400 || status / 100 == 5; }

// With Retry-After, the server has a trouble of its own, and wants no request now (RFC 3261
// §20.33).
bool is_worth_a_bare_try(const Response& response) {
  return is_error_status(response.status) &&
         std::ranges::none_of(response.headers, [](const HeaderView& header) {
           return equals_ignore_case(header.name, "Retry-After");
         });
}

}  // namespace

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

std::shared_ptr<const HeldAccount> ExchangeState::account_for(std::string_view realm) const {
  return client_->accounts().find(realm, destination_.peer, line_);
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
  // Nor does a repeat of an error call off the retry that it led to.
  if (phase_ == Phase::challenged && last_.retry() && is_worth_a_bare_try(response)) return last_;

  auto lock = client_->lock();
  offers_.clear();
  if (is_challenge) return last_ = on_challenge(response, lock);
  if (is_first && sent_ahead() && is_worth_a_bare_try(response)) return last_ = start_over();

  if (response.status < 300) {
    last_ = on_success(response, is_first);
  } else {
    if (is_first) update_cache(response.status == 403 || is_error_status(response.status));
    last_ = make_step(Outcome::done);
  }
  on(Event::finished);
  return last_;
}

Step ExchangeState::resume() {
  auto lock = client_->lock();
  if (!offers_.empty()) last_ = consider_offers(Attempt::Event::taken_up_late, lock);
  return last_;
}

}  // namespace sipauth::detail
