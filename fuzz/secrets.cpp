// Input: user|secrets file
#include "digest/ephemeral/secrets.hpp"

#include "digest/ephemeral/name.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  const std::string user = field(input);
  if (const auto name = detail::EphemeralName::parse(user))
    require(!name->user.empty() && user.ends_with(name->user), "the user is the end of the name");
  const auto secrets = EphemeralSecrets::parse(input);
  if (!secrets) return require_safe(secrets.error().message);

  const auto made = secrets->make(user, fixed_time());
  if (!made) return;
  require_safe(made->username);
  const auto name = detail::EphemeralName::parse(made->username);
  require(name && name->user == user && name->expires == fixed_time(), "a name reads back as made");
  const auto passwords = detail::EphemeralAccess::passwords(*secrets, made->username);
  require(passwords.size() <= 16 && passwords.at(0).bytes() == made->password.bytes(),
          "the first of at most 16 secrets signs");
}

}  // namespace sipauth::fuzz
