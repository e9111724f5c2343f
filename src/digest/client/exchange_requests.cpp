// The part of an exchange that makes credentials.
#include <algorithm>
#include <string>
#include <utility>

#include "digest/client/answer.hpp"
#include "digest/client/exchange_state.hpp"

namespace sipauth::detail {

void ExchangeState::clear_attempts() {
  retries_ = 0;
  drew_on_cache_ = false;
  std::erase_if(attempts_,
                [](const Attempt& attempt) { return attempt.stage() != Attempt::Stage::refused; });
}

// Only a request's first try draws on the cache, so what is withdrawn from it stays away.
void ExchangeState::start_request() {
  clear_attempts();
  accounts_version_ = client_->accounts().version();
  for (Session& session : client_->sessions_ahead(destination_, line_)) {
    if (attempts_.size() == most_attempts) break;
    if (attempt_for(session.kind, session.challenge.realm) != nullptr) continue;
    attempts_.emplace_back().take_up(std::move(session), Attempt::Event::taken_from_cache);
  }
}

void ExchangeState::drop_what_may_not_follow() {
  const auto may_follow = [&](const Attempt& attempt) {
    if (attempt.stage() == Attempt::Stage::ahead && !client_->choices().send_ahead) return false;
    // A retry may follow a challenge to another node, but a used nonce stays with its destination.
    return (attempt.is_due() || attempt.session.destination == destination_) &&
           client_->is_usable(attempt.session, destination_.peer, line_);
  };
  // One by one, since may_follow can run out of memory.
  for (auto attempt = attempts_.begin(); attempt != attempts_.end();) {
    attempt = may_follow(*attempt) ? attempt + 1 : attempts_.erase(attempt);
  }
}

Result<Header> ExchangeState::answer(Attempt& attempt, const OutgoingRequest& request) {
  Session& session = attempt.session;
  const NonceUsage& usage = *session.usage;
  const Turn turn{session.qop, NonceCount(usage.count + 1), usage.cnonce.hex(),
                  session.sim_answer.get()};
  auto header = make_answer(session.kind, session.challenge, session.account->username,
                            ha1_of(session), request, client_->options().policy, turn);
  if (!header) return header;
  session.destination = destination_;
  attempt.record({turn.qop, turn.nonce_count});
  return header;
}

Result<void> ExchangeState::add_empty_credentials(const OutgoingRequest& request,
                                                  Headers& headers) {
  const std::string& realm = options_.empty_credentials_realm;
  if (realm.empty()) return {};
  const Attempt* attempt = attempt_for(HeaderKind::www, realm);
  if (attempt != nullptr && attempt->stage() != Attempt::Stage::idle) return {};
  const auto account = account_for(realm);
  if (!account || !trusts(*account, request.peer)) {
    return Error{Errc::not_found, "no account may name its user to this realm and peer"};
  }
  auto header =
      to_header(HeaderKind::www,
                {.username = account->username, .realm = realm, .uri = std::string(request.uri)});
  if (!header) return header.error();
  headers.push_back(std::move(*header));
  return {};
}

Result<Headers> ExchangeState::authorize(const OutgoingRequest& request) {
  if (request.method == "ACK" || request.method == "CANCEL") {
    on(Event::sent_ack_or_cancel);
    if (request.method == "CANCEL") return Headers();
    // The ACK of a 2xx may go to another hop than the INVITE did, which is not to see every secret.
    const auto may_see = [&](const auto& account) { return trusts(*account, request.peer); };
    return std::ranges::all_of(sent_accounts_, may_see) ? sent_ : Headers();
  }

  const auto lock = client_->lock();
  destination_ = {std::string(request.peer), std::string(request.method), std::string(request.uri)};
  if (phase_ != Phase::waiting && phase_ != Phase::challenged) start_request();
  drop_what_may_not_follow();
  Headers headers;
  // Only an INVITE has an ACK (RFC 3261 §17.1.1).
  const bool is_invite = request.method == "INVITE";
  decltype(sent_accounts_) accounts;
  for (Attempt& attempt : attempts_) {
    attempt.sent.reset();
    if (!attempt.is_carried()) continue;
    if (auto header = answer(attempt, request)) {
      headers.push_back(std::move(*header));
      if (is_invite) accounts.push_back(attempt.session.account);
      if (attempt.stage() == Attempt::Stage::ahead) drew_on_cache_ = true;
    } else if (attempt.stage() == Attempt::Stage::ahead) {
      // Nobody has asked for it, so the request can do without.
      withdraw(attempt);
    } else {
      return header.error();
    }
  }
  if (is_invite) {
    sent_ = Headers(headers);
    sent_accounts_ = std::move(accounts);
  }
  if (const auto added = add_empty_credentials(request, headers); !added) return added.error();
  on(Event::sent);
  return headers;
}

}  // namespace sipauth::detail
