#include "digest/client/sha2_memory.hpp"

#include <algorithm>
#include <utility>

#include "base/ascii.hpp"
#include "digest/client/selector.hpp"

namespace sipauth::detail {
namespace {

constexpr std::size_t most_learnt_realms = 256;

bool is_for_md5(const Challenge& challenge) {
  return hash_of(algorithm_of(challenge)) == Hash::md5;
}

std::string at_peer(const std::string& entry, std::string_view peer) {
  return entry + " at " + lower_case(peer);
}

std::string as_user(const std::string& entry, const Account& account) {
  return entry + " as " + account.username;
}

}  // namespace

// When the memory is full, new realms stay out: otherwise a peer could flush it by making some up.
void Sha2Memory::learn(const Session& session, Scope scope) {
  const Account& account = *session.account;
  if (is_for_md5(session.challenge)) return;
  if (entries_.size() >= most_learnt_realms && account.realm != session.challenge.realm) return;
  std::string entry = session.challenge.realm;
  if (scope != Scope::realm && !account.peers.empty())
    entry = at_peer(entry, session.destination.peer);
  if (scope == Scope::account) entry = as_user(entry, account);
  entries_.insert(std::move(entry));
}

bool Sha2Memory::is_downgrade(const Challenge& challenge, const Account& account) const {
  if (entries_.empty() || !is_for_md5(challenge)) return false;
  const auto holds = [&](const std::string& entry) {
    return entries_.contains(entry) || entries_.contains(as_user(entry, account));
  };
  return holds(challenge.realm) || std::ranges::any_of(account.peers, [&](const std::string& peer) {
           return holds(at_peer(challenge.realm, peer));
         });
}

std::vector<std::string> Sha2Memory::entries() const { return {entries_.begin(), entries_.end()}; }

void Sha2Memory::restore(const std::vector<std::string>& entries) {
  entries_ = decltype(entries_)(entries.begin(), entries.end());
}

}  // namespace sipauth::detail
