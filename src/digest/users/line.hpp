#pragma once

#include <string>
#include <string_view>

#include "base/wiped.hpp"
#include "sipauth/result.hpp"
#include "sipauth/secret.hpp"

// One line of a users file. docs/formats.md describes it.
namespace sipauth::detail {

struct User {
  std::string name;
  std::string realm;
  Ha1Set secrets;
};

/// Reads "user:realm:HASH=hex,..." or Apache's "user:realm:hex". No error repeats the line.
Result<User> parse_user_line(std::string_view line);

void append_user_line(WipedText& out, const User& user);

}  // namespace sipauth::detail
