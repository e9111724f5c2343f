#pragma once

#include <optional>
#include <string_view>

#include "sipauth/media/certificate.hpp"

namespace sipauth::detail {

/// Whether the certificate's TN Authorization List has the number (RFC 8226 §9). None if it has no
/// list. A service provider code stands for no number, since only an outside database could tell.
std::optional<bool> lists_number(const media::Certificate& certificate, std::string_view number);

}  // namespace sipauth::detail
