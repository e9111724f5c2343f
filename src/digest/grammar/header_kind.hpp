#pragma once

#include <optional>
#include <string_view>

#include "base/ascii.hpp"
#include "sipauth/header.hpp"

namespace sipauth::detail {

/// The two names that a function such as challenge_header gives, measured at compile time.
struct HeaderNames {
  constexpr HeaderNames(std::string_view (*header_of)(HeaderKind))
      : www(header_of(HeaderKind::www)), proxy(header_of(HeaderKind::proxy)) {}

  std::string_view www;
  std::string_view proxy;
};

/// The kind that has this name, in any letter case.
inline std::optional<HeaderKind> kind_of(std::string_view name, const HeaderNames& names) {
  if (equals_ignore_case(name, names.www)) return HeaderKind::www;
  if (equals_ignore_case(name, names.proxy)) return HeaderKind::proxy;
  return std::nullopt;
}

constexpr bool is_challenge_status(int status) {
  return status == challenge_status(HeaderKind::www) ||
         status == challenge_status(HeaderKind::proxy);
}

}  // namespace sipauth::detail
