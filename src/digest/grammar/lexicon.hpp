#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "base/ascii.hpp"
#include "digest/grammar/parameters.hpp"

// What both readers of a header value go by.
namespace sipauth::detail {

/// In the order of Param.
inline constexpr std::array<std::string_view, static_cast<std::size_t>(Param::unknown)>
    param_names = {
        "username=", "realm=",     "nonce=",   "uri=",       "response=", "algorithm=", "cnonce=",
        "qop=",      "nc=",        "opaque=",  "username*=", "userhash=", "domain=",    "stale=",
        "charset=",  "nextnonce=", "rspauth=", "auts=",      "ck=",       "ik="};

/// Whether a byte of a quoted string is more than itself.
constexpr bool needs_care(char c) { return c == '"' || c == '\\' || is_control(c); }

inline constexpr std::array<bool, 256> bare_characters = [] {
  std::array<bool, 256> table{};
  for (std::size_t byte = 0; byte < table.size(); ++byte) {
    const auto c = static_cast<char>(byte);
    table[byte] = !needs_care(c) && c != ' ' && c != ',';
  }
  return table;
}();

/// Devices leave the quotes off nonces and URIs too, so a bare value may be more than a token.
constexpr bool is_bare(char c) { return bare_characters[static_cast<unsigned char>(c)]; }

}  // namespace sipauth::detail
