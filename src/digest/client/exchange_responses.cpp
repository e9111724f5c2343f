// The half of an exchange that decides what a response calls for.
#include <algorithm>
#include <utility>

#include "digest/client/answer.hpp"
#include "digest/client/exchange_state.hpp"
#include "digest/client/mutual.hpp"
#include "digest/client/step.hpp"
#include "digest/grammar/header_kind.hpp"

namespace sipauth::detail {
namespace {

constexpr int most_retries = 8;
constexpr int most_stale_retries = 3;

Step nothing_to_answer(const Error& obstacle) {
  if (obstacle.code == Errc::missing_parameter) return make_step(Outcome::no_challenge);
  const bool policy = obstacle.code == Errc::invalid_argument;
  Step step = make_step(policy ? Outcome::refused_by_policy : Outcome::unsupported_challenge);
  step.message = obstacle.message;
  return step;
}

}  // namespace

// The realm has challenged credentials that we sent. Decides whether they get another try.
Outcome ExchangeState::count_retry(Attempt& attempt, Session& next) const {
  if (next.challenge.stale) {
    return ++attempt.stale_retries > most_stale_retries ? Outcome::too_many_challenges
                                                        : Outcome::retry;
  }
  // Many servers leave stale=true off when a nonce has merely run out.
  if (!attempt.sent_fresh && !std::exchange(attempt.retried_cached_nonce, true))
    return Outcome::retry;

  const bool qop_was_our_idea =
      attempt.session.qop && attempt.session.challenge.qops.empty() && next.challenge.qops.empty();
  if (qop_was_our_idea && !client_->options().policy.always_send_qop &&
      !std::exchange(attempt.fell_back, true)) {
    next.qop.reset();
    return Outcome::retry;
  }
  attempt.refused = true;
  client_->forget(attempt.session);
  return Outcome::wrong_password;
}

Outcome ExchangeState::take_up(const RealmOffers& offers) {
  const auto account = client_->account_for(offers.realm);
  if (!account) return Outcome::missing_secret;
  if (!trusts(*account, peer_)) return Outcome::untrusted_peer;

  const auto is_safe = [&](const Challenge& challenge) {
    return !client_->is_downgrade(challenge);
  };
  if (std::ranges::none_of(offers.challenges, is_safe)) return Outcome::downgrade;
  const auto challenge = std::ranges::find_if(offers.challenges, [&](const Challenge& offered) {
    return is_safe(offered) && has_secret(*account, hash_of(algorithm_of(offered)));
  });
  if (challenge == offers.challenges.end()) return Outcome::missing_secret;

  Session next{offers.kind, peer_, *challenge, first_qop(*challenge, client_->options().policy),
               account};
  Attempt* attempt = attempt_for(offers.kind, offers.realm);
  if (attempt == nullptr) {
    if (attempts_.size() == most_attempts) return Outcome::too_many_challenges;
  } else if (attempt->session.account != account) {
    *attempt = {attempt->session};
  } else if (attempt->refused) {
    return Outcome::wrong_password;
  } else {
    // Once the RFC 2069 form is in use with this server, stay with it.
    if (!attempt->session.qop && challenge->qops.empty() &&
        algorithm_of(attempt->session.challenge) == algorithm_of(*challenge)) {
      next.qop.reset();
    }
    if (attempt->sent) {
      const Outcome outcome = count_retry(*attempt, next);
      if (outcome != Outcome::retry) return outcome;
      // Counted once, even if what follows runs out of memory and the caller tries again.
      attempt->sent.reset();
    }
  }

  next.usage = client_->usage_of(next.kind, next.challenge);
  client_->remember(next);
  if (attempt == nullptr) attempt = &attempts_.emplace_back();
  attempt->session = std::move(next);
  attempt->sent.reset();
  attempt->fresh = true;
  return Outcome::retry;
}

// A forked response is worth a retry if any of its realms can be answered (RFC 8760 §2.4).
Step ExchangeState::consider_offers() {
  if (accounts_version_ != client_->accounts_version()) retries_ = 0;
  accounts_version_ = client_->accounts_version();
  if (retries_ == most_retries)
    return make_step(Outcome::too_many_challenges, offers_.front().realm);

  Step retry = make_step(Outcome::retry);
  Step failure;
  bool answered = false;
  for (const RealmOffers& offers : offers_) {
    const Outcome outcome = take_up(offers);
    if (outcome == Outcome::missing_secret) retry.missing_secrets.push_back(offers.realm);
    if (outcome == Outcome::retry) {
      answered = true;
    } else if (!failure.gave_up() || failure.outcome == Outcome::missing_secret) {
      // A realm that we have no account for says least about why the request failed.
      if (outcome != failure.outcome) failure = make_step(outcome, offers.realm);
    }
  }
  if (!answered) return failure;
  ++retries_;
  offers_.clear();
  return retry;
}

Step ExchangeState::on_challenge(const Response& response) {
  if (!can_retry_) return make_step(Outcome::cannot_retry);
  auto offers = read_offers(response, client_->options().policy);
  if (!offers) return nothing_to_answer(offers.error());
  offers_ = std::move(*offers);
  return consider_offers();
}

Step ExchangeState::on_response(const Response& response) {
  if (response.status < 200) return make_step(Outcome::provisional);
  const bool challenged = is_challenge_status(response.status);
  // A repeat of a challenge does not refuse an answer that has not been sent yet.
  if (challenged && !awaiting_response_) return resume();

  const auto lock = client_->lock();
  offers_.clear();
  if (challenged) {
    last_ = on_challenge(response);
  } else {
    const bool success = response.status < 300 && can_retry_;
    last_ = success ? accept_success(*client_, attempts_, response) : make_step(Outcome::done);
    // The caller may go on to refresh with this exchange.
    retries_ = 0;
    for (Attempt& attempt : attempts_) {
      attempt.stale_retries = 0;
      attempt.retried_cached_nonce = attempt.fell_back = false;
    }
  }
  awaiting_response_ = false;
  return last_;
}

Step ExchangeState::resume() {
  const auto lock = client_->lock();
  if (!offers_.empty()) last_ = consider_offers();
  return last_;
}

}  // namespace sipauth::detail
