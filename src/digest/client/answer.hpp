#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "digest/client/session.hpp"
#include "sipauth/answer.hpp"
#include "sipauth/environment.hpp"
#include "sipauth/response.hpp"

namespace sipauth::detail {

[[nodiscard]] bool has_secret(const Account& account, Hash hash) noexcept;
/// The account's HA1 in this realm, if it has a secret for the hash function.
std::optional<Ha1> ha1_of(const Account& account, std::string_view realm, Hash hash);
/// The HA1 that the session's challenge is answered with. A session exists only where there is one.
/// The caller holds the client's lock.
Ha1 ha1_of(const Session& session);
/// Whether anyone could make the session's digests.
[[nodiscard]] bool uses_empty_password(const Session& session) noexcept;

[[nodiscard]] bool trusts(const Account& account, std::string_view peer) noexcept;

/// The qop of a first answer, or none for the RFC 2069 form.
std::optional<Qop> first_qop(const Challenge& challenge, const ClientPolicy& policy);

/// 32 hex digits from `random`, or from libsodium if that is empty. No bytes are kept for later, so
/// processes that fork share none.
Digest random_cnonce(const Random& random);

/// What one answer adds to its challenge.
struct Turn {
  std::optional<Qop> qop{};
  NonceCount nonce_count{1};
  std::string_view cnonce{};
  /// Null without AKA.
  const SimAnswer* sim_answer = nullptr;
};

/// The credentials for a challenge. `ha1` is for its hash function.
Result<Header> make_answer(HeaderKind kind, const Challenge& challenge, std::string_view username,
                           const Ha1& ha1, const OutgoingRequest& request,
                           const ClientPolicy& policy, const Turn& turn);

Result<Header> to_header(HeaderKind kind, const Credentials& credentials);
/// The same, with the parameters of AKA.
Result<Header> to_header(HeaderKind kind, Credentials credentials, const SimAnswer& sim_answer);

}  // namespace sipauth::detail
