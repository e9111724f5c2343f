#pragma once

#include "sipauth/aka.hpp"

// From what a SIM gives to what digest authentication and the application use.
namespace sipauth::detail {

/// Fails on a RES, CK or IK of a length that AKA does not have.
Result<void> check_secrets(const AkaSecrets& secrets);

/// The password of the digest (RFC 3310 §3.3, RFC 4169 §2.1).
Password aka_password(AkaAlgorithm algorithm, const AkaSecrets& secrets);

/// The keys that may be used for other things (RFC 4169 §2.2).
AkaKeys session_keys(AkaAlgorithm algorithm, const AkaSecrets& secrets);

}  // namespace sipauth::detail
