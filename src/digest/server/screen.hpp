#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "digest/grammar/credentials_view.hpp"
#include "digest/replay/local_store.hpp"
#include "digest/server/nonce.hpp"
#include "digest/server/register_ha2.hpp"
#include "digest/server/verdict_state.hpp"
#include "sipauth/server.hpp"
#include "sipauth/users.hpp"

namespace sipauth::detail {

/// What a request is judged by.
struct Case {
  const ServerOptions& options;
  /// Null for a request read from a file: then any nonce goes, and no replay state is kept.
  const NonceSigner* signer;
  const Request& request;
  /// If not null, it stands in for the clock and the replay store.
  Progress* progress = nullptr;
  /// The rest only saves time: the server's ready HA2s, the first half's verdict, and the stores
  /// that can fetch memory ahead.
  const RegisterHa2* register_ha2 = nullptr;
  const VerdictState* pending = nullptr;
  LocalStore* local_store = nullptr;
  const Users* local_users = nullptr;
};

/// One header's credentials on their way through the checks.
struct Candidate {
  Parameters parameters;
  CredentialsView credentials;
  std::optional<OpenedNonce> nonce;
  Time now;
  /// NonceUse::tag, if it was worked out ahead.
  std::optional<std::uint64_t> tag;
  /// Too old for anything but a retransmission of a request that was in time.
  bool just_expired = false;
};

/// The checks that need no secret: syntax, realm, nonce, what was offered, and the URI. Gives
/// Reason::secret_needed if all pass, and notes in `verdict` what it learnt on the way.
Reason screen(const Case& of, std::string_view header, Candidate& candidate, VerdictState& verdict);

}  // namespace sipauth::detail
