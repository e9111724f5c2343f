#pragma once

#include <string_view>

#include "explain/login.hpp"

// What a time-limited name, EXPIRY:user, tells without any secret.
namespace sipauth::explain {

/// What follows the expiry, or all of an ordinary name.
std::string_view without_expiry(std::string_view name);

/// Adds a fault if the name in the login's last credentials was no good when they were sent.
void note_time_limit(Login& login);

}  // namespace sipauth::explain
