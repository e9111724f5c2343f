#pragma once

#include "explain/login.hpp"
#include "explain/mistakes.hpp"

namespace sipauth::explain {

/// Sets `choice.digest` if a secret allows, and says what is wrong or why it could not be checked.
void check_digest(Evidence evidence, const Secrets& secrets, Choice& choice, Findings& findings);

}  // namespace sipauth::explain
