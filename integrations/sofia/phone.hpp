#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "sipauth/client.hpp"

namespace sipauth::sofia {

/// What all of a process's authenticators share. Sofia gives its plug-ins no context, so there is
/// just one. Threads may share it.
class Phone {
 public:
  struct Settings {
    ClientPolicy policy{};
    std::function<void(const Step&)> on_refusal{};
  };
  using Realms = std::set<std::string, std::less<>>;

  static Phone& instance();

  [[nodiscard]] Settings settings() const;
  void set_settings(Settings settings);

  /// Notes that the account's own server asked for this, as "REALM" and "REALM as USER" if it is
  /// SHA-2.
  void learn(const Challenge& challenge, const Account& account);
  /// Whether this is MD5 where the account has used SHA-2 (RFC 8760 §3). A realm that is listed
  /// without any user holds for every account, and before one is known.
  [[nodiscard]] bool is_downgrade(const Challenge& challenge,
                                  const std::optional<Account>& account) const;
  [[nodiscard]] Realms sha2_realms() const;
  void set_sha2_realms(Realms realms);

 private:
  mutable std::mutex mutex_;
  Settings settings_;
  Realms sha2_realms_;
};

inline Hash hash_of(const Challenge& challenge) {
  return sipauth::hash_of(challenge.algorithm.value_or(Algorithm::md5));
}

}  // namespace sipauth::sofia
