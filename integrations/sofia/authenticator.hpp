#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "sipauth/answer.hpp"

namespace sipauth::sofia {

/// Answers one realm's challenges of one header kind. Only Sofia knows which response belongs to
/// which request, so it decides on retries, from what take_challenges tells it.
class Authenticator {
 public:
  enum class News : std::uint8_t {
    /// None of the challenges may be answered.
    unanswerable,
    /// They ask what was asked before. After an answer, that means a wrong password.
    none,
    /// They are the first, or stale, or want another algorithm or qop.
    worth_answering,
  };

  /// `realm` is without its quotes.
  explicit Authenticator(std::string realm) : realm_(std::move(realm)) {}

  /// Takes all of the realm's challenges in one response, in their order.
  News take_challenges(std::vector<std::string> offers);
  /// False if it is the account that is in use, or one that can answer none of the challenges.
  bool take_account(const Account& account);
  /// For an account that Sofia has taken without asking. If it can answer nothing, nothing is sent.
  void set_account(Account account) { account_ = std::move(account); }
  /// Learns from an Authentication-Info value. False if it has no nextnonce for this realm.
  bool take_info(std::string_view value);

  /// The value of the credentials header, or none if the realm must go unanswered.
  std::optional<std::string> answer(const OutgoingRequest& request);

  [[nodiscard]] const std::string& realm() const { return realm_; }
  [[nodiscard]] const std::optional<Account>& account() const { return account_; }

 private:
  /// The challenge to answer. With none, the application is told why.
  [[nodiscard]] std::optional<Challenge> choose(const std::vector<std::string>& offers,
                                                const std::optional<Account>& account) const;
  void adopt(Challenge challenge);
  /// That of the chosen nonce, or empty before its first use.
  [[nodiscard]] std::string cnonce() const;
  /// Whether it has the right rspauth for the last answer to the chosen challenge.
  [[nodiscard]] bool is_proof(const AuthenticationInfo& info) const;

  std::string realm_;
  /// It has HA1s, and never the password.
  std::optional<Account> account_;
  std::vector<std::string> offers_;
  std::optional<Challenge> chosen_;
  // Of the chosen nonce. The -sess algorithms need one cnonce for all of its uses.
  std::uint32_t uses_ = 0;
  std::optional<Credentials> sent_;
};

}  // namespace sipauth::sofia
