#pragma once

#include <cstdint>
#include <string_view>

#include "base/wiped.hpp"

namespace sipauth::detail {

enum class Hmac : std::uint8_t { sha1, sha256, sha384, sha512 };

/// RFC 2104, in padded base64.
WipedText hmac_in_base64(Hmac function, std::string_view key, std::string_view text);

}  // namespace sipauth::detail
