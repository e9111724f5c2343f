#pragma once

#include <string>
#include <string_view>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/utf8.hpp"
#include "sipauth/result.hpp"

namespace sipauth::detail {

/// A user or realm as the users file and the SIM file spell it: UTF-8, with %HH for a byte.
inline Result<std::string> parse_name_field(std::string_view field) {
  const auto malformed = [](const char* message) { return Error{Errc::malformed, message}; };
  if (!is_utf8(field)) return malformed("a name is not UTF-8; save the file as UTF-8");
  if (field.find(':') != npos) return malformed("too many colons; write one in a name as %3A");
  std::string text;
  while (!field.empty()) {
    const auto escaped = percent_escape(field);
    if (!escaped && field.front() == '%') return malformed("a % in a name must be written as %25");
    text.push_back(escaped.value_or(field.front()));
    field.remove_prefix(escaped ? 3 : 1);
  }
  return text;
}

}  // namespace sipauth::detail
