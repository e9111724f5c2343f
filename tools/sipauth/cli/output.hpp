#pragma once

#include <string>
#include <string_view>

#include "sipauth/header.hpp"

namespace sipauth::tool {

/// Writes "sipauth: message" to standard error, escaped.
void complain(std::string_view message);

/// Text from the network in quotes, safe for a terminal.
std::string in_quotes(std::string_view text);

/// As in a SIP message: lines that end in CRLF.
std::string lines_of(const Headers& headers);

/// One line each. Into a pipe or file they go byte for byte, onto a terminal escaped.
void print_headers(const Headers& headers);
/// Likewise, a whole message.
void print_message(std::string_view text);

}  // namespace sipauth::tool
