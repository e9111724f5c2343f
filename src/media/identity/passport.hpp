#pragma once

#include <string>

#include "media/identity/header.hpp"
#include "media/identity/request.hpp"

// PASSporT (RFC 8225), as RFC 8224 §4.1 makes it from a request.
namespace sipauth::detail {

/// The encoded header and claims, with a dot between: the text that is signed.
std::string signing_input(const IdentityHeader& header, const RequestFacts& facts, Seconds issued);

std::string token_of(std::string_view signing_input, std::string_view signature,
                     media::PassportForm form);

struct Passport {
  /// As it was received, or made anew for the compact form.
  std::string signed_text;
  std::string signature;
  Seconds issued;
  /// Null if the claims are the request's.
  const char* difference = nullptr;
};

/// The request must have a Date, which is `date`.
Result<Passport> read_passport(const IdentityHeader& header, const RequestFacts& facts,
                               Seconds date);

}  // namespace sipauth::detail
