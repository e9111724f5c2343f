#include "digest/client/client_state.hpp"

#include <algorithm>
#include <iterator>

#include "base/ascii.hpp"
#include "digest/client/answer.hpp"
#include "digest/client/selector.hpp"

namespace sipauth::detail {
namespace {

constexpr std::size_t most_learnt_realms = 256;

// The downgrade memory's entry for one of several providers that use the same realm.
std::string realm_at_peer(const std::string& realm, std::string_view peer) {
  std::string entry = realm + " at ";
  std::ranges::transform(peer, std::back_inserter(entry), to_lower);
  return entry;
}

}  // namespace

bool ClientState::is_usable(const Session& session, std::string_view peer) const {
  return session.account == accounts_.find(session.challenge.realm, peer) &&
         trusts(*session.account, peer) && !is_downgrade(session.challenge, *session.account);
}

void ClientState::remember(const Session& session) {
  if (session.resynchronizes()) return;
  if (choices_.send_ahead && is_usable(session, session.destination.peer)) cache_.remember(session);
}

void ClientState::prune_cache() {
  cache_.forget_if([&](const Session& session) {
    return !choices_.send_ahead ||
           session.account != accounts_.find(session.challenge.realm, session.destination.peer);
  });
}

// When the memory is full, new realms stay out: otherwise a peer could flush it by making some up.
void ClientState::learn_sha2(const Session& session) {
  const Account& account = *session.account;
  const std::string& realm = session.challenge.realm;
  if (sha2_realms_.size() >= most_learnt_realms && account.realm != realm) return;
  const bool shared = !account.peers.empty() && accounts_.count(account.realm) > 1;
  sha2_realms_.insert(shared ? realm_at_peer(realm, session.destination.peer) : realm);
}

bool ClientState::is_downgrade(const Challenge& challenge, const Account& account) const {
  if (hash_of(algorithm_of(challenge)) != Hash::md5) return false;
  return sha2_realms_.contains(challenge.realm) ||
         std::ranges::any_of(account.peers, [&](const std::string& peer) {
           return sha2_realms_.contains(realm_at_peer(challenge.realm, peer));
         });
}

std::vector<std::string> ClientState::sha2_realms() const {
  return {sha2_realms_.begin(), sha2_realms_.end()};
}

void ClientState::set_sha2_realms(const std::vector<std::string>& realms) {
  sha2_realms_ = decltype(sha2_realms_)(realms.begin(), realms.end());
}

}  // namespace sipauth::detail
