#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "sipauth/client.hpp"

namespace sipauth::detail {

/// What belongs to a nonce, however often it is issued (RFC 7616 §3.4).
struct NonceUsage {
  HeaderKind kind = HeaderKind::www;
  std::string realm{};
  std::string nonce{};
  /// One for the nonce's whole life, so that both readings of -sess agree.
  std::string cnonce{};
  std::uint32_t count = 0;
};

/// A challenge that was taken up, and how it is answered (RFC 7616 §3.6).
struct Session {
  HeaderKind kind = HeaderKind::www;
  std::string peer{};
  Challenge challenge{};
  std::optional<Qop> qop{};
  std::shared_ptr<const Account> account{};
  std::shared_ptr<NonceUsage> usage{};

  [[nodiscard]] bool is_for(HeaderKind other_kind, std::string_view realm) const {
    return kind == other_kind && challenge.realm == realm;
  }
};

/// What all exchanges of one client share. Every use is under lock().
class ClientState {
 public:
  explicit ClientState(ClientOptions options) : options_(std::move(options)) {}

  [[nodiscard]] std::unique_lock<std::mutex> lock() const { return std::unique_lock(mutex_); }
  [[nodiscard]] const ClientOptions& options() const { return options_; }

  void set_account(Account account);
  bool remove_account(std::string_view realm);
  /// The account that names the realm, else the one for any realm, else null.
  [[nodiscard]] std::shared_ptr<const Account> account_for(std::string_view realm) const;
  /// Changes whenever the accounts do.
  [[nodiscard]] std::uint64_t accounts_version() const { return accounts_version_; }

  std::shared_ptr<NonceUsage> usage_of(HeaderKind kind, const Challenge& challenge);

  /// Makes it the session of its kind, realm and peer.
  void remember(const Session& session);
  /// Drops it, unless a session with a newer nonce has taken its place.
  void forget(const Session& session);
  /// The newest sessions with this peer, few enough to put into every request.
  [[nodiscard]] std::vector<Session> sessions_with(std::string_view peer) const;
  /// Whether account, trust and the downgrade memory still allow it towards this peer.
  [[nodiscard]] bool is_usable(const Session& session, std::string_view peer) const;

  void learn_sha2(const std::string& realm);
  [[nodiscard]] bool is_downgrade(const Challenge& challenge) const;
  [[nodiscard]] std::vector<std::string> sha2_realms() const;
  void set_sha2_realms(const std::vector<std::string>& realms);

 private:
  mutable std::mutex mutex_;
  ClientOptions options_;
  std::vector<std::shared_ptr<const Account>> accounts_;
  std::uint64_t accounts_version_ = 0;
  // Both newest first.
  std::deque<Session> sessions_;
  std::deque<std::shared_ptr<NonceUsage>> usages_;
  std::set<std::string, std::less<>> sha2_realms_;
};

}  // namespace sipauth::detail
