#pragma once

#include <string>
#include <string_view>

#include "base/text.hpp"
#include "sipauth/limits.hpp"

// Text from the network as a value in a log line, where it cannot pass for another field or line.
namespace sipauth::detail {

/// The first 512 bytes, with \xHH for a quote, and for a blank unless `keep_blanks` is set.
inline std::string log_escaped(std::string_view value, bool keep_blanks = false) {
  std::string out;
  for (const char c : printable(value.substr(0, limits::username))) {
    if (c == '"' || (c == ' ' && !keep_blanks)) {
      out += c == ' ' ? "\\x20" : "\\x22";
    } else {
      out += c;
    }
  }
  return out;
}

/// "-" if it is empty.
inline std::string log_word(std::string_view value) {
  return value.empty() ? "-" : log_escaped(value);
}

inline std::string log_text(std::string_view value) { return '"' + log_escaped(value, true) + '"'; }

}  // namespace sipauth::detail
