#pragma once

#include <chrono>
#include <string>

#include "sipauth/replay.hpp"

namespace sipauth::tool {

/// The store that "memory", "file:PATH" or a Redis URL names. `capacity` is for the first two, and
/// `timeout` for Redis.
std::shared_ptr<ReplayStore> open_store(const std::string& where, std::size_t capacity,
                                        std::chrono::milliseconds timeout);

}  // namespace sipauth::tool
