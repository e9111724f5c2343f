#pragma once

#include <string_view>

#include "sipauth/result.hpp"

namespace sipauth::detail {

/// "what: the text of errno", under the code that fits errno.
Error errno_error(std::string_view what);

}  // namespace sipauth::detail
