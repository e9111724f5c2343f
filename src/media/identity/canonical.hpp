#pragma once

#include <string>

#include "sipauth/media/identity.hpp"

namespace sipauth::detail {

/// One text for one party: its URI. The sips scheme, a dot after the host and another
/// spelling of an IPv6 address name the same user, and must be no way round what is known of them.
std::string party_of(const media::Identity& identity);

}  // namespace sipauth::detail
