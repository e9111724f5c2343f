#pragma once

#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// The time by `clock`, or by the system if that is empty.
Time now(const Clock& clock);

}  // namespace sipauth::detail
