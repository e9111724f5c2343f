#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "digest/grammar/credentials_view.hpp"
#include "digest/server/nonce.hpp"
#include "digest/server/register_ha2.hpp"
#include "digest/server/verdict_state.hpp"
#include "sipauth/server.hpp"

namespace sipauth::detail {

/// What a request is judged by.
struct Case {
  const ServerOptions& options;
  /// Null for a request read from a file: then any nonce goes, and no replay state is kept.
  const NonceSigner* signer;
  const Request& request;
  Time now{};
  /// The HA2 that the server has ready, if any.
  const RegisterHa2* register_ha2 = nullptr;
  /// Null if guesses are not limited.
  const GuessLimit* limit = nullptr;
  /// What the pass before has paid to that for this request.
  GuessTally paid{};
  /// Null unless time-limited credentials are taken.
  const EphemeralSecrets* ephemeral = nullptr;
};

/// One header's credentials on their way through the checks.
struct Candidate {
  Parameters parameters;
  CredentialsView credentials;
  std::optional<OpenedNonce> nonce;
  /// Too old for anything but a retransmission of a request that was in time.
  bool just_expired = false;
};

/// The checks that need no secret: syntax, realm, nonce, what was offered, and the URI. Gives
/// Reason::secret_needed if all pass, and notes in `verdict` what it learnt on the way.
Reason screen(const Case& of, std::string_view header, Candidate& candidate, VerdictState& verdict);

}  // namespace sipauth::detail
