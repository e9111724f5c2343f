#pragma once

#include <string>

#include "sipauth/media/identity.hpp"

namespace sipauth::detail {

/// One text for one party: its URI. A sips URI gives the sip one, since it names the same
/// user, and must not be a way round what is known of them.
std::string party_of(const media::Identity& identity);

}  // namespace sipauth::detail
