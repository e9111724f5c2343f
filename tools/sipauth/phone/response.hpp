#pragma once

#include <string>
#include <string_view>

#include "base/message.hpp"

// Reads what a server sends to a phone.
namespace sipauth::tool {

/// The message without those lines of its head that are no header. Some servers write one, and
/// phones pass over it.
std::string without_stray_lines(std::string_view text);

/// Whether this is a response to the REGISTER with that branch (RFC 3261 §8.1.3.3 and §17.1.3).
bool answers_register(const detail::Message& message, std::string_view branch);

}  // namespace sipauth::tool
