#pragma once

#include <string_view>

#include "sipauth/users.hpp"

namespace sipauth::detail {

/// What the verifier can ask of Users beyond UserStore, which takes no new virtual function.
struct UsersAccess {
  /// A hint that this user may soon be looked up. It does the same whether or not there is one.
  static void prefetch(const Users& users, std::string_view realm,
                       std::string_view username) noexcept;
};

}  // namespace sipauth::detail
