#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "sipauth/grammar.hpp"

namespace sipauth::detail {

/// As Credentials, for a writer that has each part already.
struct CredentialsParts {
  std::string_view username{};
  std::string_view realm{};
  std::string_view nonce{};
  std::string_view uri{};
  std::string_view response{};
  std::optional<Algorithm> algorithm{};
  std::optional<Qop> qop{};
  std::optional<NonceCount> nonce_count{};
  std::optional<std::string_view> cnonce{};
  std::optional<std::string_view> opaque{};
  bool userhash = false;
  bool extended_username = false;
};

/// As to_header_value.
Result<std::string> write_credentials(const CredentialsParts& credentials);

}  // namespace sipauth::detail
