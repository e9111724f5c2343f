#pragma once

#include <span>

#include "sipauth/server.hpp"

namespace sipauth::detail {

/// Fails on an algorithm that is repeated (RFC 8760 §2.3) or is no enumerator.
Result<void> check_algorithms(std::span<const Algorithm> algorithms);

Result<void> check_options(const ServerOptions& options);

}  // namespace sipauth::detail
