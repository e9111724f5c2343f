#pragma once

#include <optional>
#include <string_view>

#include "base/message.hpp"
#include "explain/login.hpp"
#include "explain/mistakes.hpp"
#include "sipauth/aka.hpp"

// What a SIM's keys tell about an exchange with AKA.
namespace sipauth::explain {

/// As check_digest, for credentials with AKA. `auts` is that parameter, or empty.
void check_aka(const Evidence& evidence, AkaAlgorithm algorithm, std::string_view auts,
               const Secrets& secrets, Choice& choice, Findings& findings);

/// Says whether the last AKA challenge of a login that has no digest is from the SIM's network, and
/// whether the challenges after an auts are of any use to the SIM.
void check_unanswered_aka(const Secrets& secrets, Login& login);

/// Adds to Problem::aka_not_answered what is known about the keys.
void detail_aka_silence(const Secrets& secrets, Login& login);

/// Whether a response refuses a request for not agreeing on IPsec or TLS (RFC 3329 §2.3.2).
bool requires_sec_agree(const detail::Message& response);

}  // namespace sipauth::explain
