#pragma once

#include <cstddef>

#include "sipauth/version.h"

/// Input past one of these limits is refused as too large.
namespace sipauth::limits {

/// Bytes in one challenge, credentials or Authentication-Info value.
inline constexpr std::size_t header_value = 16384;
/// Parameters in one such value.
inline constexpr std::size_t parameters = 64;
/// Challenges or credentials in one message.
inline constexpr std::size_t headers = 256;
/// Bytes in a user name that a server verifies or a users file holds.
inline constexpr std::size_t username = 512;

}  // namespace sipauth::limits
