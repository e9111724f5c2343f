#pragma once

#include <string>

#include "explain/login.hpp"

// Whose fault it is when the next message of a login is not in the trace.
namespace sipauth::explain {

/// Whether the trace starts with this login's first message and ends with its last.
bool is_whole_trace(const Login& login, Aftermath after);

/// For a login that stops at a challenge: whether the trace shows that no answer is to come.
bool will_not_answer(const Login& login, Aftermath after);

/// Whether the client goes on as if it had heard no challenge.
bool never_gets_challenge(const Login& login, Aftermath after);

/// Whether the client does answer, again and again, but a fragment of the answer never arrives.
bool loses_fragments(const Login& login);

/// Whether the trace shows that no response to the last request is to come.
bool gets_no_response(const Login& login, Aftermath after);

/// These name the causes of each.
void note_giving_up(Login& login, Aftermath after);
void note_no_response(Login& login);

/// For a login that stops short with neither of these.
Outcome outcome_of_open(const Login& login, Aftermath after);
/// What the trace lacks of it.
std::string missing_text(const Login& login);
/// To go behind that: what may keep the client from answering, if the trace shows anything.
std::string hint_for_silence(const Login& login);

}  // namespace sipauth::explain
