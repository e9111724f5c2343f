#pragma once

#include <functional>
#include <mutex>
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

  /// Notes that a challenge was answered. Sofia does not tell whether the answer is accepted.
  void answered(const Challenge& challenge);
  /// Whether this is MD5 from a realm that was answered with SHA-2 (RFC 8760 §3).
  [[nodiscard]] bool is_downgrade(const Challenge& challenge) const;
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
