#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "base/wiped.hpp"
#include "sipauth/result.hpp"
#include "sipauth/secret.hpp"

// One line of a users file. docs/formats.md describes it.
namespace sipauth::detail {

inline constexpr std::size_t max_users_file = std::size_t{512} << 20U;

struct User {
  std::string name;
  std::string realm;
  Ha1Set secrets;
};

/// Whether a users file can hold this user.
Result<void> check_user(std::string_view realm, std::string_view username, const Ha1Set& secrets);

/// Reads "user:realm:HASH=hex,..." or Apache's "user:realm:hex". No error repeats the line.
Result<User> parse_user_line(std::string_view line);

void append_user_line(WipedText& out, const User& user);

}  // namespace sipauth::detail
