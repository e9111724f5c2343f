#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "digest/grammar/credentials_view.hpp"
#include "sipauth/aka.hpp"

namespace sipauth::detail {

inline constexpr Syntax aka_credentials_syntax = {.known =
                                                      credentials_syntax.known | bit(Param::auts)};

/// Received credentials, split into what is AKA's and what any server can judge.
struct AkaCredentials {
  /// None if the parameter is absent, as in the examples of RFC 3310 §4.
  std::optional<AkaAlgorithm> algorithm{};
  /// None if the nonce holds no RAND and AUTN.
  std::optional<AkaChallenge> challenge{};
  bool has_auts = false;
  /// None if it is absent or malformed.
  std::optional<Auts> auts{};
  /// The header's value, with the digest's own algorithm in place of AKA's.
  std::string plain{};
  /// Where the two differ.
  std::size_t algorithm_offset = 0;
};

/// None unless the value can be read, is for this realm, and names an AKA algorithm or none at all.
std::optional<AkaCredentials> read_aka_credentials(std::string_view value, std::string_view realm);

}  // namespace sipauth::detail
