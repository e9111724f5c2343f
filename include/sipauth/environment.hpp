#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <span>

#include "sipauth/version.h"

// What the library takes from the system, and tests or simulators can replace.
namespace sipauth {

/// Wall-clock time.
using Time = std::chrono::sys_time<std::chrono::milliseconds>;

/// Tells the time. Where an option of this type is left empty, the system's clock is used.
using Clock = std::function<Time()>;

/// Fills a buffer with random bytes. Where left empty, the system's secure generator is used.
using Random = std::function<void(std::span<std::byte>)>;

}  // namespace sipauth
