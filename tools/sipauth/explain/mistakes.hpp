#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/message.hpp"
#include "digest/grammar/credentials_view.hpp"
#include "explain/finding.hpp"
#include "sims/sim_file.hpp"
#include "sipauth/ephemeral.hpp"
#include "sipauth/secret.hpp"
#include "sipauth/user_store.hpp"

namespace sipauth::explain {

/// What the operator knows.
struct Secrets {
  const UserStore* users = nullptr;
  std::optional<Password> password{};
  /// Whose password it is. Otherwise it is tried for everyone.
  std::optional<std::string> user{};
  /// More realms that a client may have hashed.
  std::vector<std::string> realms{};
  /// The realms in the users file.
  std::vector<std::string> users_realms{};
  /// Whether HA1s and expected digests are to be shown.
  bool show = false;
  const tool::SimFile* sims = nullptr;
  /// For time-limited names.
  const EphemeralSecrets* ephemeral = nullptr;
};

/// Credentials with a digest, and what they were sent with.
struct Evidence {
  const detail::Message& request;
  const detail::CredentialsView& credentials;
  /// The real name, if the credentials have a hashed one.
  std::string_view user;
  std::string_view realm;
  std::string_view offered_qop;
  /// Realms that the trace has shown.
  const std::vector<std::string>& realms;
};

/// The known mistake that gives the client's digest, if one does.
std::optional<Finding> find_mistake(const Evidence& evidence, const UserStore* users,
                                    const std::optional<Password>& password);

}  // namespace sipauth::explain
