#pragma once

#include <optional>

#include "digest/grammar/parameters.hpp"
#include "sipauth/aka.hpp"
#include "sipauth/algorithm.hpp"

namespace sipauth::detail {

/// The algorithm of the digest itself.
constexpr Algorithm digest_algorithm(AkaAlgorithm algorithm) {
  return algorithm == AkaAlgorithm::v2_sha256 ? Algorithm::sha256 : Algorithm::md5;
}

/// If the header names an AKA algorithm, gives it and leaves that of the digest in its place. The
/// parameters then read as those of any other challenge or credentials.
std::optional<AkaAlgorithm> take_aka_algorithm(Parameters& parameters) noexcept;

}  // namespace sipauth::detail
