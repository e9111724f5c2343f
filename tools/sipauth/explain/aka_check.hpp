#pragma once

#include <optional>
#include <string_view>

#include "explain/login.hpp"
#include "explain/mistakes.hpp"
#include "sipauth/aka.hpp"

// What a SIM's keys tell about an exchange with AKA.
namespace sipauth::explain {

/// As check_digest, for credentials with AKA. `auts` is that parameter, or empty.
void check_aka(const Evidence& evidence, AkaAlgorithm algorithm, std::string_view auts,
               const Secrets& secrets, Choice& choice, Findings& findings);

/// Says whether the last AKA challenge of a login that has no digest is from the SIM's network.
void check_unanswered_aka(const Secrets& secrets, Login& login);

}  // namespace sipauth::explain
