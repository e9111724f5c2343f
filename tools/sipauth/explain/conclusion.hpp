#pragma once

#include "explain/login.hpp"

// What the responses of an exchange say about its credentials.
namespace sipauth::explain {

/// Whether the last response turns down credentials that answered this login's own challenge.
bool rejects_fresh_credentials(const Login& login);

/// For when the client follows the login's last round with another request.
void note_retry(Login& login);

/// Sets the ending. `may_go_on` is for when the client has had no time to answer.
void conclude(Login& login, bool may_go_on);

/// For a concluded login, when the password turns out to be someone else's.
void withdraw_wrong_password(Login& login);

}  // namespace sipauth::explain
