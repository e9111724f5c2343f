// The part of an exchange that decides whether a challenge leads to another try.
#include <algorithm>
#include <utility>

#include "digest/client/answer.hpp"
#include "digest/client/exchange_state.hpp"
#include "digest/client/step.hpp"

namespace sipauth::detail {
namespace {

constexpr int most_retries = 8;

Step refusal_of(const Attempt& attempt, const RealmOffers& offers) {
  Step step = make_step(Outcome::wrong_password, offers.realm);
  if (attempt.session.sim_answer) {
    step.message = "the server refused the answer of a SIM that had accepted its challenge";
  } else if (attempt.nonce_changed(offers)) {
    step.message += "; the nonce had changed, so the server may instead have dropped the old one";
  }
  return step;
}

Step exhaustion_of(const Attempt& attempt, const RealmOffers& offers) {
  Step step = make_step(Outcome::too_many_challenges, offers.realm);
  if (attempt.session.resynchronizes())
    step.message += ", and does not take the SIM's sequence number from auts";
  return step;
}

// Gives the session its SIM's answer, or else the step that says why there is none.
std::optional<Step> ask_sim(Session& session, AkaAlgorithm algorithm, ClientState::Lock& lock) {
  lock.unlock();
  auto answer = session.account->sim->ask(algorithm, session.challenge.nonce);
  lock.lock();
  if (!answer) {
    Step step = make_step(Outcome::sim_failed, session.challenge.realm);
    step.message.append(": ").append(answer.error().message);
    return step;
  }
  if (!*answer) return make_step(Outcome::bad_autn, session.challenge.realm);
  session.sim_answer = std::move(*answer);
  return std::nullopt;
}

}  // namespace

Step ExchangeState::on_challenge(const Response& response, ClientState::Lock& lock) {
  auto offers = read_offers(response, client_->options().policy, client_->choices().read_aka);
  if (!offers) return on_nothing_to_answer(offers.error());
  offers_ = std::move(*offers);
  judge_attempts();
  on(Event::challenged);
  Step step = consider_offers(Attempt::Event::taken_up, lock);
  // The cache may have cost the retries that are now lacking.
  return step.outcome == Outcome::too_many_challenges && drew_on_cache_ ? start_over() : step;
}

// From here the request goes as it would have with sending ahead off, so this happens at most once.
Step ExchangeState::start_over() {
  Step step{Outcome::retry, {}, "send the request again without the cached credentials"};
  withdraw_all_sent_ahead();
  clear_attempts();
  offers_.clear();
  on(Event::challenged);
  return step;
}

Step ExchangeState::on_nothing_to_answer(const Error& obstacle) {
  const bool policy = obstacle.code == Errc::invalid_argument;
  Step step = make_step(Outcome::no_challenge);
  if (obstacle.code != Errc::missing_parameter) {
    step = {
        policy ? Outcome::refused_by_policy : Outcome::unsupported_challenge, {}, obstacle.message};
  }
  // Some servers answer a nonce that they have forgotten like this, and challenge a bare request.
  if (!policy && sent_ahead()) return start_over();
  withdraw_all_sent_ahead();
  on(Event::challenged);
  return step;
}

// A forked response is worth a retry if any of its realms can be answered (RFC 8760 §2.4).
Step ExchangeState::consider_offers(Attempt::Event taken_up, ClientState::Lock& lock) {
  const std::uint64_t version = client_->accounts().version();
  if (std::exchange(accounts_version_, version) != version) retries_ = 0;
  if (retries_ == most_retries)
    return make_step(Outcome::too_many_challenges, offers_.front().realm);

  Step retry = make_step(Outcome::retry);
  Step failure;
  bool answered = false;
  for (const RealmOffers& offers : offers_) {
    Step step = take_up(offers, taken_up, lock);
    if (step.outcome == Outcome::missing_secret) retry.missing_secrets.push_back(offers.realm);
    if (step.retry()) {
      answered = true;
    } else if (!failure.gave_up() || failure.outcome == Outcome::missing_secret) {
      // A realm that we have no account for says least about why the request failed.
      if (step.outcome != failure.outcome) failure = std::move(step);
    }
  }
  if (!answered) return failure;
  ++retries_;
  offers_.clear();
  return retry;
}

Step ExchangeState::take_up(const RealmOffers& offers, Attempt::Event taken_up,
                            ClientState::Lock& lock) {
  const auto give_up = [&](Outcome outcome) { return make_step(outcome, offers.realm); };
  const auto account = account_for(offers.realm);
  if (!account) return give_up(Outcome::missing_secret);
  if (!trusts(*account, destination_.peer)) return give_up(Outcome::untrusted_peer);

  const auto is_safe = [&](const Challenge& offer) {
    return !client_->sha2_memory().is_downgrade(offer, *account);
  };
  if (std::ranges::none_of(offers.challenges, is_safe)) return give_up(Outcome::downgrade);
  const ClientOptions& options = client_->options();
  const Offered* challenge = pick_challenge(offers, [&](const Offered& offer) {
    if (!is_safe(offer)) return false;
    return offer.aka ? account->sim && account->sim->allows(*offer.aka, options.policy)
                     : has_secret(*account, hash_of(algorithm_of(offer)));
  });
  if (challenge == nullptr) {
    const auto is_aka = [](const Offered& offer) { return offer.aka.has_value(); };
    const bool has_sim_for_it = account->sim && std::ranges::any_of(offers.challenges, is_aka);
    return give_up(has_sim_for_it ? Outcome::refused_by_policy : Outcome::missing_secret);
  }

  Session next{.kind = offers.kind,
               .challenge = *challenge,
               .qop = first_qop(*challenge, options.policy),
               .account = account};
  Attempt* attempt = attempt_for(offers.kind, offers.realm);
  const bool goes_on = attempt != nullptr && attempt->session.account == account;
  if (goes_on) {
    if (attempt->stage() == Attempt::Stage::refused) return refusal_of(*attempt, offers);
    if (attempt->stage() == Attempt::Stage::exhausted) return exhaustion_of(*attempt, offers);
    // Once the RFC 2069 form is in use with this server, stay with it.
    if (!attempt->session.qop && challenge->qops.empty() &&
        algorithm_of(attempt->session.challenge) == algorithm_of(*challenge)) {
      next.qop.reset();
    }
  } else if (attempt == nullptr && attempts_.size() == most_attempts) {
    return give_up(Outcome::too_many_challenges);
  }

  if (const auto aka = challenge->aka) {
    if (auto failure = ask_sim(next, *aka, lock)) return std::move(*failure);
  }
  next.usage = client_->cache().usage_of(next.kind, next.challenge, options.random);
  if (attempt == nullptr) {
    attempt = &attempts_.emplace_back();
  } else if (!goes_on) {
    *attempt = Attempt();
  }
  attempt->take_up(std::move(next), taken_up);
  return {.outcome = Outcome::retry};
}

}  // namespace sipauth::detail
