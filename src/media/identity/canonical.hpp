#pragma once

#include <optional>
#include <string>

#include "sipauth/media/identity.hpp"

namespace sipauth::detail {

/// In lower case, without a final dot, and an IPv6 address in its shortest form.
std::string one_spelling(std::string_view host);

/// One text for one party: its URI. The sips scheme, or another spelling of user or host, must be
/// no way round what is known of them.
std::string party_of(const media::Identity& identity);

/// Whom a SIP, SIPS or tel URI stands for, bare or as From has it. None for any other text.
std::optional<media::Identity> party_in(std::string_view text);

}  // namespace sipauth::detail
