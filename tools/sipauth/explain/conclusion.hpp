#pragma once

#include "explain/login.hpp"

// What the responses of an exchange say about its credentials.
namespace sipauth::explain {

/// For when the client follows the login's last round with another request.
void note_retry(Login& login);

/// Whether there is anything to report: authentication, or a REGISTER that did not get that far.
bool is_login(const Login& login, Aftermath after);

/// For a concluded login: whether its credentials are only what Asterisk's chan_sip puts in its own
/// BYE, which nobody asks for or checks.
bool is_unasked_bye(const Login& login);

/// Sets the ending and the outcome, and keeps `unread` only if there is no verdict.
void conclude(Login& login, Aftermath after);

/// For when the password turns out to be someone else's: before the login is concluded, and after.
void forget_wrong_password(Login& login);
void withdraw_wrong_password(Login& login);

}  // namespace sipauth::explain
