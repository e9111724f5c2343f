#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// Bytes from `random`, or from the system if that is empty.
void fill_random(const Random& random, std::span<std::byte> out);
std::uint64_t random_word(const Random& random);

}  // namespace sipauth::detail
