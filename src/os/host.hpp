#pragma once

#include <array>
#include <cstdint>

#include "sipauth/result.hpp"

namespace sipauth::detail {

using BootId = std::array<char, 36>;

/// Where this process runs, as far as that decides whom it can share memory with.
struct Host {
  BootId boot{};
  /// 0 on a system without them.
  std::uint64_t pid_namespace = 0;
};

Result<Host> this_host();

}  // namespace sipauth::detail
