#pragma once

#include <optional>
#include <string_view>

#include "base/ascii.hpp"
#include "sipauth/header.hpp"

namespace sipauth::detail {

/// The kind for which `header_of`, such as challenge_header, gives this name in any letter case.
inline std::optional<HeaderKind> kind_of(std::string_view name,
                                         std::string_view (*header_of)(HeaderKind)) {
  if (equals_ignore_case(name, header_of(HeaderKind::www))) return HeaderKind::www;
  if (equals_ignore_case(name, header_of(HeaderKind::proxy))) return HeaderKind::proxy;
  return std::nullopt;
}

constexpr bool is_challenge_status(int status) {
  return status == challenge_status(HeaderKind::www) ||
         status == challenge_status(HeaderKind::proxy);
}

}  // namespace sipauth::detail
