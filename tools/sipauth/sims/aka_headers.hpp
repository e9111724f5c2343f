#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "sipauth/aka.hpp"
#include "sipauth/header.hpp"

// What the commands show of AKA's headers.
namespace sipauth::tool {

/// Whether it is a WWW-Authenticate or a Proxy-Authenticate.
bool is_challenge(const HeaderView& header);

/// Whether a header of these is a challenge with an AKA algorithm that we know.
bool has_aka_challenge(std::span<const HeaderView> headers);

/// A challenge with "(hidden)" for the values of `ck` and `ik`, even one that is malformed.
std::string with_keys_hidden(std::string_view value);

/// Credentials of our own client, split so that parse_credentials can read the rest.
struct OwnCredentials {
  explicit OwnCredentials(std::string_view value);

  std::string plain;
  std::optional<AkaAlgorithm> aka;
  bool has_auts = false;
};

}  // namespace sipauth::tool
