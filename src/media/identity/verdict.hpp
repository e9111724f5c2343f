#pragma once

#include "sipauth/media/verifier.hpp"

namespace sipauth::detail {

/// With the reason's status, and with its own sentence unless a more exact one is given.
media::IdentityVerdict verdict_of(media::IdentityReason reason, std::string_view message = {});

/// Greater for a reason that a header gets further on in the checks.
int progress_of(media::IdentityReason reason);

}  // namespace sipauth::detail
