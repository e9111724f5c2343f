#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "sipauth/aka.hpp"
#include "sipauth/algorithm.hpp"
#include "sipauth/export.h"

namespace sipauth {

namespace detail {
struct VerdictAccess;
}
struct NonceUse;

/// Why a request got its verdict. Later releases may add values; none is renumbered.
/// "401" reads 407 for a proxy.
enum class Reason : std::uint8_t {
  authenticated,
  /// The very request that was authenticated a moment ago. Forward it, but do not act on it twice.
  retransmission,
  /// From Server::begin_verify: look the user up, then call Server::finish_verify.
  secret_needed,
  /// ACK or CANCEL, which take no challenge (RFC 3261 §22.1). They are not authenticated.
  cannot_challenge,
  no_credentials,         ///< 401.
  unsupported_scheme,     ///< 401. Only Basic, Bearer or the like.
  other_realm,            ///< 401. Only credentials for other realms.
  not_yet_challenged,     ///< 401. An empty `response` (RFC 8760 §2.7).
  malformed,              ///< 400.
  too_large,              ///< 400.
  algorithm_not_offered,  ///< 401.
  qop_not_offered,        ///< 401.
  qop_missing,            ///< 401. The RFC 2069 form, which policy does not allow.
  bad_nonce,              ///< 401, stale. Not signed by our keys for this realm and binding.
  expired_nonce,          ///< 401, stale. Too old, or dated too far ahead.
  uri_mismatch,           ///< 400 (RFC 7616 §3.4.6).
  unknown_user,           ///< 401, and on the wire the same as a wrong password.
  missing_ha1,            ///< 401, likewise. The user has no HA1 for this hash function.
  wrong_password,         ///< 401.
  replay,                 ///< 401, stale. This nonce and count were used before.
  forgotten_nonce,        ///< 401, stale. The replay store restarted, or needed the room.
  lookup_failed,          ///< 503. The user store could not answer.
  unavailable,            ///< 503. The replay store could not answer.
  /// After Server::begin_verify_async: have Verdict::uses recorded, then call
  /// Server::finish_recording.
  record_needed,
  /// 401. A SIM refuses the sequence number, which is no wrong password. See Verdict::aka_resync.
  out_of_sync,
  userhash_not_offered,  ///< 401. A hashed name, without ServerOptions::offer_userhash.
  /// 400. An MD5 digest under the name of SHA-2, from a client that copies the name and knows only
  /// MD5.
  mislabelled_md5,
  /// 500, with Retry-After. The source is past a limit of Phones, so nothing was tested. A 503
  /// would make a proxy in front avoid the whole server (RFC 3261 §21.5.4).
  too_many_guesses,
  /// 401. A time-limited name has expired, or its expiry is not in seconds. Nothing was tested.
  expired_credentials,
};

/// Every reason of this release, in order of value.
SIPAUTH_API std::span<const Reason> all_reasons() noexcept;
/// The enumerator's name, such as "wrong_password". It is stable, static and ends in NUL.
SIPAUTH_API std::string_view name(Reason reason) noexcept;

/// A server's decision on one request. It owns what it shows. It lives without the heap, unless it
/// comes from AkaServer, or from Server::begin_verify_async and is not yet final.
class SIPAUTH_API Verdict {
 public:
  /// The verdict on a request without credentials.
  Verdict() noexcept;
  Verdict(const Verdict& other) noexcept;
  Verdict& operator=(const Verdict& other) noexcept;
  ~Verdict();

  [[nodiscard]] bool authenticated() const noexcept;
  [[nodiscard]] Reason reason() const noexcept;
  /// The reason in a sentence for people. The text is static and ends in NUL.
  [[nodiscard]] std::string_view message() const noexcept;

  /// The SIP status to refuse the request with, or 0 if it is not to be refused: for
  /// authenticated, retransmission and cannot_challenge. While it is not final it is 500.
  [[nodiscard]] int status() const noexcept;
  /// Whether only the nonce was at fault, so that the challenge says `stale=true`.
  [[nodiscard]] bool stale() const noexcept;

  /// The name in the credentials, or empty. Unless authenticated it is only a claim. It never
  /// holds CR, LF or NUL. A hashed name is replaced by the real one once the user is found, and
  /// a time-limited one by its "user" or "user@domain" once the digest is right.
  [[nodiscard]] std::string_view username() const noexcept;
  /// Whether the name is a time-limited one. Server::finish_verify then ignores the user's record.
  [[nodiscard]] bool ephemeral() const noexcept;
  [[nodiscard]] std::optional<Algorithm> algorithm() const noexcept;
  [[nodiscard]] std::optional<Qop> qop() const noexcept;

  /// The index in Request::headers of the credentials judged, for a proxy to strip.
  [[nodiscard]] std::optional<std::size_t> header() const noexcept;
  /// For `malformed`: the byte of that header's value at which the fault was found.
  [[nodiscard]] std::size_t offset() const noexcept;
  /// For `record_needed`: what to ask the replay store, in order. Otherwise it is empty.
  [[nodiscard]] std::span<const NonceUse> uses() const noexcept;

  /// From AkaServer: the algorithm of AKA credentials. algorithm() is then that of their digest.
  [[nodiscard]] std::optional<AkaAlgorithm> aka_algorithm() const noexcept;
  /// From AkaServer: the keys, if the request is authenticated or a retransmission.
  [[nodiscard]] std::optional<AkaKeys> aka_keys() const noexcept;
  /// For `out_of_sync`: what the next vector is to be asked for with. Its MAC is not yet checked.
  [[nodiscard]] std::optional<AkaResync> aka_resync() const noexcept;

 private:
  friend struct detail::VerdictAccess;
  alignas(8) std::array<std::byte, 768> state_;
};

}  // namespace sipauth
