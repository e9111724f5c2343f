#include "digest/client/accounts.hpp"

#include <algorithm>
#include <string>
#include <tuple>
#include <utility>

#include "digest/client/answer.hpp"

namespace sipauth::detail {
namespace {

bool lists_peer(const Account& account, std::string_view peer) {
  return !account.peers.empty() && trusts(account, peer);
}

bool lists_peers_of(const Account& account, const Account& other) {
  return std::ranges::all_of(other.peers,
                             [&](const std::string& peer) { return lists_peer(account, peer); });
}

}  // namespace

template <typename Replaces>
void Accounts::put(HeldAccount account, Replaces replaces) {
  auto added = std::make_shared<const HeldAccount>(std::move(account));
  // Nothing is lost if memory runs out.
  accounts_.reserve(accounts_.size() + 1);
  std::erase_if(accounts_, [&](const auto& old) {
    return old->realm == added->realm && replaces(*added, *old);
  });
  accounts_.push_back(std::move(added));
  ++version_;
}

void Accounts::add(HeldAccount account) {
  put(std::move(account), [](const Account& added, const Account& old) {
    return lists_peers_of(added, old) && lists_peers_of(old, added);
  });
}

void Accounts::set(HeldAccount account) {
  const bool replaces_all = count(account.realm) == 1 || account.peers.empty();
  put(std::move(account), [&](const Account& added, const Account& old) {
    return replaces_all || std::ranges::any_of(old.peers, [&](const std::string& peer) {
             return lists_peer(added, peer);
           });
  });
}

bool Accounts::remove(std::string_view realm) {
  ++version_;
  return std::erase_if(accounts_, [&](const auto& old) { return old->realm == realm; }) != 0;
}

std::shared_ptr<const HeldAccount> Accounts::find(std::string_view realm,
                                                  std::string_view peer) const {
  const auto fit = [&](const Account& account) {
    return std::tuple(account.realm == realm, trusts(account, peer), !account.peers.empty());
  };
  std::shared_ptr<const HeldAccount> best;
  for (const auto& account : accounts_) {
    if (!account->realm.empty() && account->realm != realm) continue;
    if (!best || fit(*account) >= fit(*best)) best = account;
  }
  return best;
}

std::size_t Accounts::count(std::string_view realm) const {
  return static_cast<std::size_t>(
      std::ranges::count_if(accounts_, [&](const auto& known) { return known->realm == realm; }));
}

}  // namespace sipauth::detail
