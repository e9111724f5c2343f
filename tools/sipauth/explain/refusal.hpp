#pragma once

#include <string>
#include <vector>

#include "base/message.hpp"
#include "explain/login.hpp"

// Why a server has turned a request down.
namespace sipauth::explain {

/// Whether the round's response turns down these credentials.
bool is_rejected(const Login& login, const Round& round, const Choice& choice);

/// Whether they answer a challenge of this login. Others are from an earlier one, which many
/// servers challenge again without saying that the nonce is stale.
bool answers_own_challenge(const Login& login, const Round& round, const Choice& choice);

/// Whether the round's response turns down such an answer.
bool rejects_answer(const Login& login, const Round& round);

/// What is wrong with the last request itself, if its response bears that out.
std::optional<Finding> fault_in_last_retry(const Login& login);

/// For a login that was rejected: names the causes that need no secret.
void note_refusal(Login& login);

/// Reason (RFC 3326), and the headers in which vendors say what is wrong.
std::vector<Header> error_headers_in(const detail::Message& response);

/// The seconds that a request asks for, as it wrote them.
std::string expires_in(const detail::Message& request);

}  // namespace sipauth::explain
