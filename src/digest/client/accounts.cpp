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

bool is_on(Line line, const Account& account) { return !line || *line == account.username; }

bool have_same_peers(const Account& a, const Account& b) {
  return lists_peers_of(a, b) && lists_peers_of(b, a);
}

bool are_two_lines(const Account& a, const Account& b) {
  return a.realm == b.realm && a.username != b.username && have_same_peers(a, b);
}

}  // namespace

template <typename Replaces>
void Accounts::put(HeldAccount account, Replaces replaces) {
  // A new list, so that nothing is lost if memory runs out.
  decltype(accounts_) next;
  next.reserve(accounts_.size() + 1);
  for (const auto& old : accounts_) {
    if (old->realm != account.realm || !replaces(account, *old)) next.push_back(old);
  }
  next.push_back(std::make_shared<const HeldAccount>(std::move(account)));
  accounts_ = std::move(next);
  ++version_;
}

void Accounts::add(HeldAccount account) {
  put(std::move(account), [](const Account& added, const Account& old) {
    return added.username == old.username && have_same_peers(added, old);
  });
}

void Accounts::set(HeldAccount account) {
  put(std::move(account), [&](const Account& added, const Account& old) {
    const auto is_its_neighbour = [&](const auto& known) {
      return known->username == added.username && are_two_lines(*known, old);
    };
    if (std::ranges::any_of(accounts_, is_its_neighbour)) return false;
    const auto is_shared = [&](const std::string& peer) { return lists_peer(added, peer); };
    return added.peers.empty() || !has_other_provider(old) ||
           std::ranges::any_of(old.peers, is_shared);
  });
}

bool Accounts::remove(std::string_view realm, Line line) {
  ++version_;
  return std::erase_if(accounts_, [&](const auto& old) {
           return old->realm == realm && is_on(line, *old);
         }) != 0;
}

std::shared_ptr<const HeldAccount> Accounts::find(std::string_view realm, std::string_view peer,
                                                  Line line) const {
  const auto fit = [&](const Account& account) {
    return std::tuple(account.realm == realm, trusts(account, peer), !account.peers.empty());
  };
  std::shared_ptr<const HeldAccount> best;
  for (const auto& account : accounts_) {
    if (!is_on(line, *account) || (!account->realm.empty() && account->realm != realm)) continue;
    if (!best || fit(*account) >= fit(*best)) best = account;
  }
  return best;
}

bool Accounts::has_other_provider(const Account& account) const {
  return std::ranges::any_of(accounts_, [&](const auto& other) {
    return other->realm == account.realm && !have_same_peers(*other, account);
  });
}

bool Accounts::has_other_line(const Account& account) const {
  return std::ranges::any_of(accounts_,
                             [&](const auto& other) { return are_two_lines(*other, account); });
}

}  // namespace sipauth::detail
