#pragma once

#include <string_view>

#include "sipauth/export.h"

namespace sipauth {

/// The version of the library that is running, such as "1.1.0". SIPAUTH_VERSION is the headers'.
[[nodiscard]] SIPAUTH_API std::string_view version() noexcept;

}  // namespace sipauth
