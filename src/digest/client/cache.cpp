#include "digest/client/cache.hpp"

#include <algorithm>

#include "digest/client/answer.hpp"

namespace sipauth::detail {
namespace {

constexpr std::size_t most_sessions = 64;
constexpr std::size_t most_sessions_ahead = 8;
constexpr std::size_t most_nonces = 128;

}  // namespace

std::shared_ptr<NonceUsage> Cache::usage_of(HeaderKind kind, const Challenge& challenge,
                                            const Random& random) {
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
      NonceUsage{kind, challenge.realm, challenge.nonce, random_cnonce(random)}));
  if (usages_.size() > most_nonces) usages_.pop_back();
  return usages_.front();
}

void Cache::remember(const Session& session) {
  forget_if([&](const Session& old) {
    return old.is_for(session.kind, session.challenge.realm) &&
           old.destination == session.destination;
  });
  sessions_.push_front(session);
  if (sessions_.size() > most_sessions) sessions_.pop_back();
}

void Cache::forget(const Session& session) {
  forget_if([&](const Session& old) {
    return old.usage == session.usage && old.account == session.account;
  });
}

void Cache::forget(HeaderKind kind, std::string_view realm, std::string_view peer) {
  forget_if([&](const Session& old) {
    return old.is_for(kind, realm) && old.destination.has_peer(peer);
  });
}

std::vector<Session> Cache::sessions_for(const Destination& destination) const {
  std::vector<Session> sessions;
  for (const Session& session : sessions_) {
    if (sessions.size() == most_sessions_ahead) break;
    if (session.destination == destination) sessions.push_back(session);
  }
  std::ranges::reverse(sessions);
  return sessions;
}

}  // namespace sipauth::detail
