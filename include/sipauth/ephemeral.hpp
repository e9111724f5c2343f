#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "sipauth/environment.hpp"
#include "sipauth/export.h"
#include "sipauth/result.hpp"
#include "sipauth/secret.hpp"

namespace sipauth {

namespace detail {
struct EphemeralAccess;
}

/// A name and a password that expire, which a phone uses like any others.
struct EphemeralCredentials {
  /// "EXPIRY:user" or "EXPIRY:user@domain", with EXPIRY in Unix seconds.
  std::string username;
  /// The padded base64 of an HMAC of the name.
  Password password;
};

/// The secrets that a web application shares with a SIP server, for time-limited credentials. The
/// first signs, and all verify: see Server::with_ephemeral. Copies share the secrets, which are
/// wiped with the last.
class SIPAUTH_API EphemeralSecrets {
 public:
  /// Reads the text of a secrets file.
  static Result<EphemeralSecrets> parse(std::string_view text);
  static Result<EphemeralSecrets> load(const std::filesystem::path& path);

  /// `user` is "user", or "user@domain" for the realm of that name alone. `expires` must be before
  /// the year 2106.
  Result<EphemeralCredentials> make(std::string_view user, Time expires) const;

 private:
  friend struct detail::EphemeralAccess;
  struct List;
  explicit EphemeralSecrets(std::shared_ptr<const List> list) noexcept;

  std::shared_ptr<const List> list_;
};

}  // namespace sipauth
