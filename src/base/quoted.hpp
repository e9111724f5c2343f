#pragma once

#include <cstddef>
#include <string_view>

namespace sipauth::detail {

/// As find_first_of, but it passes over quoted strings (RFC 3261 §25.1).
inline std::size_t find_unquoted(std::string_view text, std::string_view wanted) {
  bool quoted = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (quoted && text[at] == '\\') {
      ++at;
    } else if (text[at] == '"') {
      quoted = !quoted;
    } else if (!quoted && wanted.find(text[at]) != std::string_view::npos) {
      return at;
    }
  }
  return std::string_view::npos;
}

}  // namespace sipauth::detail
