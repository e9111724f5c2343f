#pragma once

#include <array>
#include <deque>
#include <memory>
#include <string_view>
#include <vector>

#include "digest/client/session.hpp"
#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// The sessions that may be sent ahead, and the counts of recent nonces, in bounded memory.
class Cache {
 public:
  std::shared_ptr<NonceUsage> usage_of(HeaderKind kind, const Challenge& challenge,
                                       const Random& random);

  /// Makes it the session of its account, kind, realm and destination.
  void remember(const Session& session);
  /// Drops every session with its nonce and account, and none with a newer nonce.
  void forget(const Session& session);
  /// Drops the sessions of this account, kind, realm and peer, whatever their destination.
  void forget(const HeldAccount* account, HeaderKind kind, std::string_view realm,
              std::string_view peer);
  template <typename Predicate>
  void forget_if(Predicate predicate) {
    std::erase_if(sessions_, predicate);
  }

  /// Newest first.
  [[nodiscard]] const std::deque<Session>& sessions() const { return sessions_; }

 private:
  static constexpr std::size_t most_nonces = 128;

  std::deque<Session> sessions_;
  /// A ring, in which the newest takes the place of the oldest.
  std::vector<std::shared_ptr<NonceUsage>> usages_;
  std::size_t oldest_ = 0;
  /// A byte of the hash of each one's nonce, so that a search passes over most of them at once.
  std::array<char, most_nonces> marks_{};
};

}  // namespace sipauth::detail
