#pragma once

#include "explain/login.hpp"

// What the responses of an exchange say about its credentials.
namespace sipauth::explain {

/// For when the client follows the login's last round with another request.
void note_retry(Login& login);

/// Sets the ending. `may_go_on` is for a trace that is cut off before the client could answer.
void conclude(Login& login, bool may_go_on);

}  // namespace sipauth::explain
