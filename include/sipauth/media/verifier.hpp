#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sipauth/environment.hpp"
#include "sipauth/media/cache.hpp"
#include "sipauth/media/identity.hpp"
#include "sipauth/media/sdp.hpp"

namespace sipauth::media {

/// Why a request got its verdict, with the status to refuse it with. Later releases may add values.
enum class IdentityReason : std::uint8_t {
  verified,
  no_identity,  ///< 428. No Identity header, or only those of unknown types.
  not_msec,     ///< 428. A good PASSporT without a type, which promises no media security.
  credential_unavailable,  ///< 436.
  malformed,               ///< 438.
  unsupported_credential,  ///< 437. Not ES256 on P-256, not for signing, or with claim constraints.
  untrusted_credential,    ///< 437.
  not_authoritative,       ///< 437. The credential does not speak for the caller.
  stale_date,              ///< 403. Date or iat is too far in the past or the future.
  expired_credential,      ///< 437. Not valid now, or at the request's date.
  insecure_sdp,            ///< 438. It carries keys, or a stream lacks a fingerprint.
  claims_differ,           ///< 438. From, To or a fingerprint is not what was signed.
  bad_signature,           ///< 438.
  changed_credential,      ///< 437. The cache has another certificate for the caller.
  cache_failed,            ///< 437.
  unprotected_stream,      ///< 488. The signature is good, but a stream's proto is plain.
};

/// On what a credential was believed.
enum class Trust : std::uint8_t {
  authority,
  pinned,
  first_use,   ///< Nothing yet: this is the first call from that party.
  remembered,  ///< It is the one in the cache.
  anonymous,   ///< Nothing. Anyone on the path could have signed (RFC 8862 §4.2).
};

/// The enumerator's name. It is stable, static and ends in NUL.
SIPAUTH_API std::string_view name(IdentityReason reason) noexcept;
SIPAUTH_API std::string_view name(Trust trust) noexcept;

/// What a good signature vouches for.
struct VerifiedIdentity {
  Identity origin;
  /// Check that it is you: a request signed for someone else can be passed on.
  Identity destination;
  Trust trust;
  Certificate certificate;
  /// The certificate names only the domain, whose servers could have put in keys of their own.
  bool signed_by_domain;
  /// Give a media description's fingerprints to Binding. Nothing else in the SDP is signed.
  /// It is empty for a request without SDP, whose signature vouches for no media.
  SessionDescription sdp;
};

/// The arguments for CertificateCache::replace, if the user accepts the change.
struct CredentialChange {
  std::string party;
  Certificate certificate;
};

struct IdentityVerdict {
  IdentityReason reason = IdentityReason::no_identity;
  /// The SIP status to refuse the request with, or 0 if it may go on.
  int status = 428;
  /// One line for people. It holds no text from the network.
  std::string message{};
  /// Exactly when the reason is `verified`.
  std::optional<VerifiedIdentity> verified{};
  /// With `changed_credential`.
  std::optional<CredentialChange> change{};
};

/// The reason phrase for 403, 428, 436, 437, 438 or 488, and otherwise "". It is static and ends in
/// NUL.
SIPAUTH_API std::string_view identity_phrase(int status) noexcept;

/// A certificate that was checked out of band.
struct Pin {
  /// Whom it is believed for. "*" is everyone that it speaks for, which a self-signed one picks
  /// itself, except a party that has a pin of its own.
  std::string uri;
  Certificate certificate;
};

struct VerifierOptions {
  /// A party that has a pin is believed on its pins alone, with no fetch.
  std::vector<Pin> pinned{};
  /// Roots that a fetched certificate may chain to. Revocation is not checked.
  std::vector<Certificate> authorities{};
  /// Failing those, believe the first certificate that a party signs with.
  std::optional<CertificateCache> first_use{};
  /// Believe any certificate for sip:anonymous@anonymous.invalid.
  bool accept_anonymous = false;
  /// Gives the certificate and its chain, as PEM or DER, for an `info` URI. A stranger chooses that
  /// URI: limit schemes, hosts, size and time. It is called at most 16 times for a request.
  std::function<Result<std::string>(std::string_view info)> fetch{};
  /// If false, a request without an msec Identity may go on, unverified. One with a bad one never
  /// may.
  bool require_identity = true;
  /// From 1 s to an hour.
  std::chrono::seconds freshness{60};
  Clock clock{};
};

/// The verification service of RFC 8224 §6.2, with the decisions of RFC 8862 §4.4. It never
/// changes, so threads may share it.
class SIPAUTH_API Verifier {
 public:
  static Result<Verifier> create(VerifierOptions options);

  /// One good msec Identity is enough. If none is, the verdict is on the one that got furthest.
  [[nodiscard]] IdentityVerdict verify(const SipRequest& request) const;
  /// For a later request of a dialog. If the certificate that was believed for `known` has signed
  /// it, nothing is fetched.
  [[nodiscard]] IdentityVerdict verify(const SipRequest& request,
                                       const VerifiedIdentity& known) const;

 private:
  struct State;
  explicit Verifier(std::shared_ptr<const State> state) noexcept;

  std::shared_ptr<const State> state_;
};

}  // namespace sipauth::media
