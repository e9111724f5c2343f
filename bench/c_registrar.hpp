#pragma once

#include "base/owned.hpp"
#include "workload.hpp"

namespace sipauth::bench {

/// A workload's registrar as a C program has it: with the same keys, users and replay store.
class CRegistrar {
 public:
  explicit CRegistrar(const Workload& workload);

  [[nodiscard]] bool accepts(const Sample& sample) const;
  /// With the sample's SHA-256 HA1 in place of a database's answer.
  [[nodiscard]] bool accepts_in_halves(const Sample& sample) const;

 private:
  detail::Owned<sipauth_server, sipauth_server_free> server_;
  detail::Owned<sipauth_users, sipauth_users_free> users_;
  detail::Owned<sipauth_verdict, sipauth_verdict_free> verdict_;
};

}  // namespace sipauth::bench
