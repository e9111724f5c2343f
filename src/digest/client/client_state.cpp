#include "digest/client/client_state.hpp"

#include <algorithm>

#include "digest/client/answer.hpp"

namespace sipauth::detail {
namespace {

constexpr std::size_t most_sessions_ahead = 8;

}  // namespace

bool ClientState::is_current(const Session& session, std::string_view peer, Line line) const {
  return session.account == accounts_.find(session.challenge.realm, peer, line);
}

bool ClientState::is_usable(const Session& session, std::string_view peer, Line line) const {
  return is_current(session, peer, line) && trusts(*session.account, peer) &&
         !sha2_memory_.is_downgrade(session.challenge, *session.account);
}

std::vector<Session> ClientState::sessions_ahead(const Destination& destination, Line line) const {
  std::vector<Session> sessions;
  for (const Session& session : cache_.sessions()) {
    if (sessions.size() == most_sessions_ahead) break;
    if (session.destination == destination && is_current(session, destination.peer, line))
      sessions.push_back(session);
  }
  std::ranges::reverse(sessions);
  return sessions;
}

void ClientState::remember(const Session& session) {
  if (session.resynchronizes() || !choices_.send_ahead) return;
  if (is_usable(session, session.destination.peer, session.account->username))
    cache_.remember(session);
}

void ClientState::prune_cache() {
  cache_.forget_if([&](const Session& session) {
    return !choices_.send_ahead ||
           !is_current(session, session.destination.peer, session.account->username);
  });
}

void ClientState::learn_sha2(const Session& session, Line line) {
  using Scope = Sha2Memory::Scope;
  const Account& account = *session.account;
  Scope scope = accounts_.has_other_provider(account) ? Scope::provider : Scope::realm;
  if (line || accounts_.has_other_line(account)) scope = Scope::account;
  sha2_memory_.learn(session, scope);
}

}  // namespace sipauth::detail
