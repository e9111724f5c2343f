#include "digest/client/client_state.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "digest/client/answer.hpp"
#include "digest/client/selector.hpp"

namespace sipauth::detail {
namespace {

constexpr std::size_t most_sessions = 64;
constexpr std::size_t most_sessions_ahead = 8;
constexpr std::size_t most_nonces = 128;
constexpr std::size_t most_learnt_realms = 256;

bool share_a_place(const Session& a, const Session& b) {
  return a.is_for(b.kind, b.challenge.realm) && equals_ignore_case(a.peer, b.peer);
}

}  // namespace

void ClientState::set_account(Account account) {
  auto added = std::make_shared<const Account>(std::move(account));
  accounts_.reserve(accounts_.size() + 1);
  remove_account(added->realm);
  accounts_.push_back(std::move(added));
}

bool ClientState::remove_account(std::string_view realm) {
  ++accounts_version_;
  std::erase_if(sessions_, [&](const Session& session) { return session.account->realm == realm; });
  return std::erase_if(accounts_, [&](const auto& account) { return account->realm == realm; }) !=
         0;
}

std::shared_ptr<const Account> ClientState::account_for(std::string_view realm) const {
  std::shared_ptr<const Account> for_any;
  for (const auto& account : accounts_) {
    if (account->realm == realm) return account;
    if (account->realm.empty()) for_any = account;
  }
  return for_any;
}

std::shared_ptr<NonceUsage> ClientState::usage_of(HeaderKind kind, const Challenge& challenge) {
  const auto is_it = [&](const std::shared_ptr<NonceUsage>& usage) {
    return usage->kind == kind && usage->realm == challenge.realm &&
           usage->nonce == challenge.nonce;
  };
  // A quiet session can outlast its nonce's place among the recent ones.
  for (const Session& session : sessions_) {
    if (is_it(session.usage)) return session.usage;
  }
  if (const auto known = std::ranges::find_if(usages_, is_it); known != usages_.end())
    return *known;

  usages_.push_front(std::make_shared<NonceUsage>(
      NonceUsage{kind, challenge.realm, challenge.nonce, random_cnonce(options_.random)}));
  if (usages_.size() > most_nonces) usages_.pop_back();
  return usages_.front();
}

void ClientState::remember(const Session& session) {
  std::erase_if(sessions_, [&](const Session& old) { return share_a_place(old, session); });
  sessions_.push_front(session);
  if (sessions_.size() > most_sessions) sessions_.pop_back();
}

void ClientState::forget(const Session& session) {
  std::erase_if(sessions_, [&](const Session& old) {
    return old.usage == session.usage && old.account == session.account;
  });
}

std::vector<Session> ClientState::sessions_with(std::string_view peer) const {
  std::vector<Session> sessions;
  for (const Session& session : sessions_) {
    if (sessions.size() == most_sessions_ahead) break;
    if (equals_ignore_case(session.peer, peer) && is_usable(session, peer))
      sessions.push_back(session);
  }
  return sessions;
}

bool ClientState::is_usable(const Session& session, std::string_view peer) const {
  return session.account == account_for(session.challenge.realm) &&
         trusts(*session.account, peer) && !is_downgrade(session.challenge);
}

// When the memory is full, new realms stay out: otherwise a peer could flush it by making some up.
void ClientState::learn_sha2(const std::string& realm) {
  const auto account = account_for(realm);
  if (sha2_realms_.size() < most_learnt_realms || (account && account->realm == realm)) {
    sha2_realms_.insert(realm);
  }
}

bool ClientState::is_downgrade(const Challenge& challenge) const {
  return hash_of(algorithm_of(challenge)) == Hash::md5 && sha2_realms_.contains(challenge.realm);
}

std::vector<std::string> ClientState::sha2_realms() const {
  return {sha2_realms_.begin(), sha2_realms_.end()};
}

void ClientState::set_sha2_realms(const std::vector<std::string>& realms) {
  sha2_realms_ = decltype(sha2_realms_)(realms.begin(), realms.end());
}

}  // namespace sipauth::detail
