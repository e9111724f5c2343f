#pragma once

#include <string_view>
#include <vector>

#include "sipauth/ephemeral.hpp"

namespace sipauth::detail {

struct EphemeralAccess {
  /// The password of this name under each secret, that of the one which signs first.
  static std::vector<Password> passwords(const EphemeralSecrets& secrets, std::string_view name);
};

}  // namespace sipauth::detail
