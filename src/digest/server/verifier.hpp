#pragma once

#include "digest/server/screen.hpp"
#include "sipauth/server.hpp"

namespace sipauth::detail {

/// Judges a request's credentials, in the order: syntax, nonce, secret, digest, replay state.
/// Without `users` it stops at Reason::secret_needed.
Verdict judge(const Case& of, const UserStore* users);

}  // namespace sipauth::detail
