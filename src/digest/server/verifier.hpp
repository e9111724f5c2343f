#pragma once

#include "digest/server/screen.hpp"
#include "digest/server/sources.hpp"
#include "sipauth/server.hpp"

namespace sipauth::detail {

/// Judges a request's credentials, in the order: syntax, nonce, secret, digest, replay state. Where
/// `sources` has no answer yet, the reason is Reason::secret_needed or Reason::record_needed.
Verdict judge(const Case& of, Sources& sources);

/// Of two credentials in one request, whether the verdict is about the later.
bool outranks(Reason later, Reason earlier);

}  // namespace sipauth::detail
