#pragma once

#include <functional>
#include <mutex>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "digest/client/accounts.hpp"
#include "digest/client/cache.hpp"
#include "sipauth/client.hpp"

namespace sipauth::detail {

/// The settings that came after ClientOptions, which cannot grow.
struct ClientChoices {
  bool send_ahead = true;
  bool retry_on_new_nonce = false;
  /// Null until an account has had a SIM.
  AkaReader read_aka = nullptr;
};

/// What all exchanges of one client share. Every use is under lock().
class ClientState {
 public:
  using Lock = std::unique_lock<std::mutex>;

  explicit ClientState(ClientOptions options) : options_(std::move(options)) {}

  [[nodiscard]] Lock lock() const { return Lock(mutex_); }
  [[nodiscard]] const ClientOptions& options() const { return options_; }
  ClientChoices& choices() { return choices_; }
  Accounts& accounts() { return accounts_; }
  Cache& cache() { return cache_; }

  /// Whether account, trust and the downgrade memory still allow it towards this peer.
  [[nodiscard]] bool is_usable(const Session& session, std::string_view peer) const;
  /// Caches a session that the server has taken, if it may be sent ahead.
  void remember(const Session& session);
  /// Follows a change of accounts or choices, so that no replaced secret stays in the cache.
  void prune_cache();

  void learn_sha2(const Session& session);
  [[nodiscard]] bool is_downgrade(const Challenge& challenge, const Account& account) const;
  [[nodiscard]] std::vector<std::string> sha2_realms() const;
  void set_sha2_realms(const std::vector<std::string>& realms);

 private:
  mutable std::mutex mutex_;
  ClientOptions options_;
  ClientChoices choices_;
  Accounts accounts_;
  Cache cache_;
  std::set<std::string, std::less<>> sha2_realms_;
};

}  // namespace sipauth::detail
