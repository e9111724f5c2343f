#include "sipauth/users.hpp"

#include "digest/users/line.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  if (const auto users = Users::parse(input); !users) require_safe(users.error().message);

  // Any name that may be set survives the file.
  detail::User user{field(input), field(input), {}};
  user.secrets = Ha1(Hash::sha256, user.name, user.realm, Password(input));
  if (!Users().set(user.realm, user.name, user.secrets)) return;
  detail::WipedText text("#sipauth-users 1\n");
  append_user_line(text, user);
  auto users = Users::parse(text.view());
  require(static_cast<bool>(users), "what is written parses");
  const UserRecord record = users->find({user.realm, user.name});
  const Ha1* ha1 = record.secrets().find(Hash::sha256);
  require(ha1 != nullptr && ha1->hex() == user.secrets.find(Hash::sha256)->hex(),
          "what is written parses back the same");
  require(users->remove(user.realm, user.name) && users->size() == 0, "a user can be removed");
}

}  // namespace sipauth::fuzz
