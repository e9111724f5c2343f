#pragma once

#include <span>
#include <vector>

#include "digest/client/attempt.hpp"

namespace sipauth::detail {

/// What a 2xx says about the credentials that were sent. One that fails the check says nothing.
struct Success {
  Step step{};
  /// Copies of the sessions that were given a nextnonce, with that nonce.
  std::vector<Session> renewed{};
  /// Those from which the client may learn for good. Any callee can challenge with a provider's
  /// realm and then send 200, but it gets no REGISTER and can make no rspauth.
  std::vector<const Session*> taken_by_own_server{};
};

/// Checks rspauth, and reads nextnonce (RFC 7616 §3.5).
Success check_success(std::span<const Attempt> attempts, const Response& response,
                      bool proof_required);

}  // namespace sipauth::detail
