#pragma once

#include <span>

#include "digest/client/attempt.hpp"
#include "digest/client/client_state.hpp"

namespace sipauth::detail {

/// Takes a 2xx: checks rspauth, follows nextnonce (RFC 7616 §3.5), and notes the realms that
/// accepted SHA-2. A response that fails the check teaches the client nothing.
Step accept_success(ClientState& client, std::span<const Attempt> attempts,
                    const Response& response);

}  // namespace sipauth::detail
