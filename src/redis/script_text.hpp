#pragma once

#include <cstdint>
#include <string>

// ReplayStore::record in Lua, which Redis runs atomically. It alone rules out replays, so that is
// true of whichever server a command reaches. docs/redis.md describes the design.
namespace sipauth::detail::redis {

/// How records are kept. Each layout has keys and generations of its own.
enum class Layout : std::uint8_t {
  sheets,      ///< In hashes, whose loss shows.
  plain_keys,  ///< A key for each nonce, for an account that may not use hashes.
};

std::string script_text(Layout layout);

}  // namespace sipauth::detail::redis
