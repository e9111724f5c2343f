#pragma once

#include <string_view>

#include "digest/hash/hash.hpp"

namespace sipauth::detail {

/// The text that goes into a digest, exactly as it is hashed.
struct Terms {
  Hasher hash{};
  bool session = false;
  std::string_view ha1{};
  std::string_view nonce{};
  std::string_view nonce_count{};
  std::string_view cnonce{};
  /// Empty for the RFC 2069 form.
  std::string_view qop{};
  /// Empty for rspauth.
  std::string_view method{};
  std::string_view uri{};
  bool covers_body = false;
  std::string_view body{};
  /// The HA2 of the terms above, if the caller has it ready.
  const Digest* ha2 = nullptr;
};

/// The `response` of credentials, or the `rspauth` that answers them.
Digest request_digest(const Terms& terms);

}  // namespace sipauth::detail
