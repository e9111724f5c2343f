#pragma once

#include <mutex>
#include <string_view>
#include <utility>
#include <vector>

#include "digest/client/accounts.hpp"
#include "digest/client/cache.hpp"
#include "digest/client/sha2_memory.hpp"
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
  Sha2Memory& sha2_memory() { return sha2_memory_; }

  /// Whether account, trust and the downgrade memory still allow it towards this peer.
  [[nodiscard]] bool is_usable(const Session& session, std::string_view peer, Line line) const;
  /// The line's newest cached sessions for it, few enough for one request, the oldest first.
  [[nodiscard]] std::vector<Session> sessions_ahead(const Destination& destination,
                                                    Line line) const;
  /// Caches a session that the server has taken, if it may be sent ahead.
  void remember(const Session& session);
  /// Follows a change of accounts or choices, so that no replaced secret stays in the cache.
  void prune_cache();

  /// Notes that the session's own server has taken it, in an exchange for this line.
  void learn_sha2(const Session& session, Line line);

 private:
  /// Whether its account is the one that its challenge would get now.
  [[nodiscard]] bool is_current(const Session& session, std::string_view peer, Line line) const;

  mutable std::mutex mutex_;
  ClientOptions options_;
  ClientChoices choices_;
  Accounts accounts_;
  Cache cache_;
  Sha2Memory sha2_memory_;
};

}  // namespace sipauth::detail
