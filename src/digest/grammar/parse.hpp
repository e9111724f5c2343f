#pragma once

#include "digest/grammar/parameters.hpp"
#include "sipauth/grammar.hpp"

namespace sipauth::detail {

/// The challenge that parameters of challenge_syntax make.
Result<Challenge> challenge_in(const Parameters& parameters);

}  // namespace sipauth::detail
