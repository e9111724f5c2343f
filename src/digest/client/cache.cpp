#include "digest/client/cache.hpp"

#include <algorithm>
#include <functional>

#include "digest/client/answer.hpp"

namespace sipauth::detail {
namespace {

constexpr std::size_t most_sessions = 64;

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
  const auto mark = static_cast<char>(std::hash<std::string>()(challenge.nonce));
  const std::string_view marks(marks_.data(), usages_.size());
  for (auto at = marks.find(mark); at != npos; at = marks.find(mark, at + 1)) {
    if (is_it(usages_[at])) return usages_[at];
  }

  auto usage = std::make_shared<NonceUsage>(kind, challenge, random_cnonce(random));
  if (usages_.size() < most_nonces) usages_.emplace_back();
  usages_[oldest_] = usage;
  marks_[oldest_] = mark;
  oldest_ = (oldest_ + 1) % most_nonces;
  return usage;
}

void Cache::remember(const Session& session) {
  forget_if([&](const Session& old) {
    return old.is_for(session.kind, session.challenge.realm) && old.account == session.account &&
           old.destination == session.destination;
  });
  sessions_.push_front(session);
  if (sessions_.size() > most_sessions) sessions_.pop_back();
}

void Cache::forget(const Session& session) {
  forget_if([&](const Session& old) {
    return old.account == session.account && old.is_for(session.kind, session.challenge.realm) &&
           old.challenge.nonce == session.challenge.nonce;
  });
}

void Cache::forget(const HeldAccount* account, HeaderKind kind, std::string_view realm,
                   std::string_view peer) {
  forget_if([&](const Session& old) {
    return old.account.get() == account && old.is_for(kind, realm) &&
           old.destination.has_peer(peer);
  });
}

}  // namespace sipauth::detail
