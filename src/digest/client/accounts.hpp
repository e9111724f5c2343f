#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "digest/client/sim_link.hpp"

namespace sipauth::detail {

/// The user name to which a choice of accounts is limited, or none for all accounts.
using Line = std::optional<std::string_view>;

/// A client's accounts. One never changes once it is here, so its address is its identity.
class Accounts {
 public:
  /// As Client::add_account, Client::set_account and Client::remove_account.
  void add(HeldAccount account);
  void set(HeldAccount account);
  bool remove(std::string_view realm, Line line);

  /// The account that a challenge from this realm and peer asks for, or null. It may distrust the
  /// peer: an account for any realm never stands in for one that names the realm.
  [[nodiscard]] std::shared_ptr<const HeldAccount> find(std::string_view realm,
                                                        std::string_view peer, Line line) const;
  /// Whether an account has the same Account::realm, and other peers.
  [[nodiscard]] bool has_other_provider(const Account& account) const;
  /// Whether an account has the same Account::realm and peers, and another user name.
  [[nodiscard]] bool has_other_line(const Account& account) const;
  /// Changes whenever the accounts do.
  [[nodiscard]] std::uint64_t version() const { return version_; }

 private:
  template <typename Replaces>
  void put(HeldAccount account, Replaces replaces);

  /// Oldest first.
  std::vector<std::shared_ptr<const HeldAccount>> accounts_;
  std::uint64_t version_ = 0;
};

}  // namespace sipauth::detail
