// The half of an exchange that makes credentials.
#include <algorithm>
#include <utility>

#include "base/ascii.hpp"
#include "digest/client/answer.hpp"
#include "digest/client/exchange_state.hpp"

namespace sipauth::detail {

Attempt* ExchangeState::attempt_for(HeaderKind kind, std::string_view realm) {
  const auto found = std::ranges::find_if(
      attempts_, [&](const Attempt& attempt) { return attempt.session.is_for(kind, realm); });
  return found == attempts_.end() ? nullptr : &*found;
}

// Authorises ahead of time, and with the newest nonce that any request has brought in.
void ExchangeState::take_up_sessions() {
  std::erase_if(attempts_, [&](const Attempt& attempt) {
    // A retry may follow a challenge to another node, but a cached nonce stays with its peer.
    const bool moved = !attempt.fresh && !equals_ignore_case(attempt.session.peer, peer_);
    return moved || !client_->is_usable(attempt.session, peer_);
  });
  auto sessions = client_->sessions_with(peer_);
  for (auto session = sessions.rbegin(); session != sessions.rend(); ++session) {
    Attempt* attempt = attempt_for(session->kind, session->challenge.realm);
    if (attempt == nullptr) {
      if (attempts_.size() < most_attempts) attempts_.push_back({std::move(*session)});
    } else if (!attempt->fresh) {
      attempt->session = std::move(*session);
    }
  }
}

Result<Header> ExchangeState::answer(Attempt& attempt, const OutgoingRequest& request) {
  const Session& session = attempt.session;
  const Challenge& challenge = session.challenge;
  // A session exists only where its account has the secret.
  const Ha1 ha1 =
      ha1_of(*session.account, challenge.realm, hash_of(algorithm_of(challenge))).value();
  NonceUsage& usage = *session.usage;
  auto credentials = make_credentials(challenge, session.account->username, ha1, request,
                                      client_->options().policy,
                                      {session.qop, NonceCount(usage.count + 1), usage.cnonce});
  if (!credentials) return credentials.error();
  auto header = to_header(session.kind, *credentials);
  if (!header) {
    // A challenge too large to answer must not block every later request.
    if (header.error().code == Errc::too_large) client_->forget(session);
    return header;
  }
  ++usage.count;
  attempt.sent = std::move(*credentials);
  attempt.sent_fresh = std::exchange(attempt.fresh, false);
  return header;
}

Result<void> ExchangeState::add_empty_credentials(const OutgoingRequest& request,
                                                  Headers& headers) {
  const std::string& realm = options_.empty_credentials_realm;
  if (realm.empty() || attempt_for(HeaderKind::www, realm) != nullptr) return {};
  const auto account = client_->account_for(realm);
  if (!account || !trusts(*account, peer_)) {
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
    // On an exchange of its own, a challenge to either cannot be answered.
    if (!has_request_) can_retry_ = false;
    if (request.method == "CANCEL") return Headers();
    // The ACK of a 2xx may go to another hop than the INVITE did, which is not to see every secret.
    const auto may_see = [&](const auto& account) { return trusts(*account, request.peer); };
    return std::ranges::all_of(sent_accounts_, may_see) ? sent_ : Headers();
  }

  const auto lock = client_->lock();
  peer_ = request.peer;
  take_up_sessions();
  Headers headers;
  decltype(sent_accounts_) accounts;
  for (Attempt& attempt : attempts_) {
    attempt.sent.reset();
    if (attempt.refused) continue;
    auto header = answer(attempt, request);
    if (!header) return header.error();
    headers.push_back(std::move(*header));
    accounts.push_back(attempt.session.account);
  }
  sent_ = Headers(headers);
  sent_accounts_ = std::move(accounts);
  if (const auto added = add_empty_credentials(request, headers); !added) return added.error();
  has_request_ = can_retry_ = awaiting_response_ = true;
  return headers;
}

}  // namespace sipauth::detail
