#pragma once

#include <string>

#include "sipauth/client.hpp"

namespace sipauth::detail {

/// A step with its outcome's own message.
Step make_step(Outcome outcome, std::string realm = {});

}  // namespace sipauth::detail
