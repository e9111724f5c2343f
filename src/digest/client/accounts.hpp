#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "digest/client/sim_link.hpp"

namespace sipauth::detail {

/// A client's accounts. One never changes once it is here, so its address is its identity.
class Accounts {
 public:
  /// As Client::add_account, Client::set_account and Client::remove_account.
  void add(HeldAccount account);
  void set(HeldAccount account);
  bool remove(std::string_view realm);

  /// The account that a challenge from this realm and peer asks for, or null. It may distrust the
  /// peer: an account for any realm never stands in for one that names the realm.
  [[nodiscard]] std::shared_ptr<const HeldAccount> find(std::string_view realm,
                                                        std::string_view peer) const;
  /// How many have this Account::realm.
  [[nodiscard]] std::size_t count(std::string_view realm) const;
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
