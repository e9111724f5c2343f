#pragma once

#include "explain/login.hpp"

// What the responses of an exchange say about its credentials.
namespace sipauth::explain {

/// Whether the last response turns down credentials that answered this login's own challenge.
bool rejects_fresh_credentials(const Login& login);

/// For when the client follows the login's last round with another request.
void note_retry(Login& login);

/// Whether there is anything to report: authentication, or a REGISTER that did not get that far.
bool is_login(const Login& login);

/// For a concluded login: whether its credentials are only what Asterisk's chan_sip puts in its own
/// BYE, which nobody asks for or checks.
bool is_unasked_bye(const Login& login);

/// Sets the ending, and keeps `unread` only if there is no verdict. `may_go_on` is for when the
/// client has had no time to answer.
void conclude(Login& login, bool may_go_on);

/// For a concluded login, when the password turns out to be someone else's.
void withdraw_wrong_password(Login& login);

}  // namespace sipauth::explain
