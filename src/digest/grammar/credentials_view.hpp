#pragma once

#include <optional>
#include <string_view>

#include "digest/grammar/parameters.hpp"
#include "sipauth/algorithm.hpp"
#include "sipauth/nonce_count.hpp"

namespace sipauth::detail {

inline constexpr Syntax credentials_syntax = {
    .known = bits({Param::username, Param::extended_username, Param::realm, Param::nonce,
                   Param::uri, Param::response, Param::algorithm, Param::cnonce, Param::opaque,
                   Param::qop, Param::nc, Param::userhash})};

/// Credentials that point into their Parameters.
struct CredentialsView {
  std::string_view username{};
  std::string_view nonce{};
  std::string_view uri{};
  std::string_view response{};
  std::string_view cnonce{};
  /// qop as it is hashed. Empty in the RFC 2069 form.
  std::string_view qop_text{};
  /// nc as it is hashed, which may not be eight digits. Empty in the RFC 2069 form.
  std::string_view nonce_count_text{};
  std::optional<NonceCount> nonce_count{};
  Algorithm algorithm = Algorithm::md5;
  std::optional<Qop> qop{};
  bool userhash = false;
};

/// Checks that the parameters make credentials, and fills `out` as far as they do. The length of
/// the response is left to the verifier.
std::optional<Fault> read_credentials(Parameters& parameters, CredentialsView& out) noexcept;

}  // namespace sipauth::detail
