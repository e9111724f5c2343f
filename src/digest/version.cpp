#include "sipauth/version.hpp"

#include "sipauth/sipauth.h"

std::string_view sipauth::version() noexcept { return SIPAUTH_VERSION; }

const char* sipauth_version() { return SIPAUTH_VERSION; }
