// The part of an exchange that learns from a response what became of the credentials it sent.
// Nothing that a challenge leads to here allocates, so each is counted once even if memory runs
// out.
#include <algorithm>
#include <utility>

#include "digest/client/exchange_state.hpp"
#include "digest/client/mutual.hpp"

namespace sipauth::detail {
namespace {

bool went_ahead(const Attempt& attempt) { return attempt.stage() == Attempt::Stage::ahead; }

HeaderKind other_kind_than(HeaderKind kind) {
  return kind == HeaderKind::www ? HeaderKind::proxy : HeaderKind::www;
}

}  // namespace

void ExchangeState::withdraw(Attempt& attempt) {
  client_->cache().forget(attempt.session);
  attempt.on(Attempt::Event::set_aside);
}

bool ExchangeState::sent_ahead() const { return std::ranges::any_of(attempts_, went_ahead); }

void ExchangeState::withdraw_all_sent_ahead() {
  for (Attempt& attempt : attempts_) {
    if (went_ahead(attempt)) withdraw(attempt);
  }
}

// Withdraws the cached credentials that a challenge puts in doubt. A mistake costs a round trip:
// the realm asks again, and is then cached together with the others that asked for this request.
void ExchangeState::withdraw_superseded(const RealmOffers& offers) {
  // Some servers judge a realm's header of the other kind first, however dead it is.
  client_->cache().forget(account_for(offers.realm).get(), other_kind_than(offers.kind),
                          offers.realm, destination_.peer);
  // A proxy that we know is a link of a chain. A new one may have replaced the others.
  const bool in_chain =
      offers.kind == HeaderKind::proxy && attempt_for(offers.kind, offers.realm) != nullptr;
  for (Attempt& attempt : attempts_) {
    const bool same_realm = attempt.session.challenge.realm == offers.realm;
    const bool rival = attempt.session.kind == offers.kind && !in_chain;
    if (went_ahead(attempt) && (same_realm || rival)) withdraw(attempt);
  }
}

void ExchangeState::judge_attempts() {
  const auto offers_to = [&](const Attempt& attempt) -> const RealmOffers* {
    const auto found = std::ranges::find_if(offers_, [&](const RealmOffers& offers) {
      return attempt.session.is_for(offers.kind, offers.realm);
    });
    return found == offers_.end() ? nullptr : &*found;
  };
  const auto is_answer = [](const Attempt& attempt) {
    return attempt.sent && attempt.is_carried() && !went_ahead(attempt);
  };
  // When an answer is refused, the cached credentials beside it may be what the server judged.
  const bool answer_refused = std::ranges::any_of(attempts_, [&](const Attempt& attempt) {
    return is_answer(attempt) && offers_to(attempt) != nullptr;
  });
  const bool blame_the_cache = answer_refused && sent_ahead();
  if (blame_the_cache) withdraw_all_sent_ahead();
  for (const RealmOffers& offers : offers_) withdraw_superseded(offers);

  const bool only_proxies = std::ranges::count(offers_, HeaderKind::www, &RealmOffers::kind) == 0;
  for (Attempt& attempt : attempts_) {
    if (!is_answer(attempt)) continue;
    const RealmOffers* offers = offers_to(attempt);
    if (offers == nullptr) {
      const bool behind = only_proxies && attempt.session.kind == HeaderKind::www;
      attempt.on(behind ? Attempt::Event::turned_back : Attempt::Event::passed);
    } else if (blame_the_cache) {
      attempt.on(Attempt::Event::set_aside);
    } else {
      attempt.judge(*offers, client_->options().policy, client_->choices());
      if (attempt.stage() == Attempt::Stage::refused) {
        client_->cache().forget(attempt.session.account.get(), offers->kind, offers->realm,
                                destination_.peer);
      }
    }
  }
}

// A nonce is cached only now that its own request is through. Before, another request could have
// spent it, and a wrong password would have been tried by all.
void ExchangeState::update_cache(bool suspect) {
  for (const Attempt& attempt : attempts_) {
    if (!attempt.sent) continue;
    if (suspect) {
      client_->cache().forget(attempt.session);
    } else if (!went_ahead(attempt)) {
      client_->remember(attempt.session);
    }
  }
}

// A 2xx that fails the check may be forged, and so may the challenges that led to it.
Step ExchangeState::on_success(const Response& response, bool is_first) {
  const ClientOptions& options = client_->options();
  Success success = check_success(attempts_, response, options.require_mutual_authentication);
  if (success.step.gave_up() || is_first) update_cache(success.step.gave_up());

  for (Session& session : success.renewed) {
    session.usage = client_->cache().usage_of(session.kind, session.challenge, options.random);
    client_->remember(session);
  }
  for (const Session* session : success.taken_by_own_server) client_->learn_sha2(*session, line_);
  return std::move(success.step);
}

}  // namespace sipauth::detail
