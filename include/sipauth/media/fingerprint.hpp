#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/media/certificate.hpp"

namespace sipauth::media {

/// MD5 and MD2 are not here: they are recognised, and never used (RFC 8122 §5).
enum class FingerprintHash : std::uint8_t { sha1, sha224, sha256, sha384, sha512 };

/// The registered name, such as "sha-256". It is static and ends in NUL.
SIPAUTH_API std::string_view name(FingerprintHash hash) noexcept;
SIPAUTH_API std::optional<FingerprintHash> parse_fingerprint_hash(std::string_view text) noexcept;

/// The value of an `a=fingerprint` attribute, under any hash.
class SIPAUTH_API Fingerprint {
 public:
  Fingerprint(const Certificate& certificate, FingerprintHash hash);
  /// Reads "sha-256 4A:AD:...", in any letter case.
  static Result<Fingerprint> parse(std::string_view text);

  /// With the name in lower case, and the hex in upper case.
  [[nodiscard]] const std::string& text() const noexcept { return text_; }
  [[nodiscard]] std::string_view hash_name() const noexcept;
  /// None for MD5, MD2 and unknown ones.
  [[nodiscard]] std::optional<FingerprintHash> hash() const noexcept;
  /// The hex without its colons.
  [[nodiscard]] std::string digits() const;

  auto operator<=>(const Fingerprint&) const = default;

 private:
  explicit Fingerprint(std::string text) noexcept : text_(std::move(text)) {}

  std::string text_;
};

using Fingerprints = std::vector<Fingerprint>;

/// For each certificate: SHA-256, and every hash that signed any of them (RFC 8122 §5.1).
SIPAUTH_API Fingerprints make_fingerprints(std::span<const Certificate> certificates);

/// An `a=fingerprint` line for each, ending in CRLF.
SIPAUTH_API std::string fingerprint_lines(std::span<const Fingerprint> fingerprints);

struct FingerprintPolicy {
  /// Those that count, the most preferred first. Left empty: SHA-512, SHA-384, SHA-256, SHA-224 and
  /// SHA-1. Leave out SHA-1 to refuse RFC 4572 peers that send no other.
  std::vector<FingerprintHash> hashes{};
};

/// Why a peer's certificate or connection is taken or refused. Later releases may add values.
enum class PeerReason : std::uint8_t {
  matched,
  mismatch,
  no_fingerprint,
  obsolete_hash,   ///< Only MD5 or MD2.
  unknown_hash,    ///< Only hashes that we do not know.
  forbidden_hash,  ///< Only hashes that the policy leaves out.
  // From a Binding only.
  awaiting_fingerprint,
  awaiting_handshake,
  no_certificate,
  wrong_identity,  ///< No subjectAltName fits (RFC 8122 §6.1).
  weak_key,        ///< Below the connection's OpenSSL security level.
  null_cipher,
  certificate_not_requested,  ///< The server asked for none that we have (RFC 8122 §6.2).
  no_srtp_profile,
  handshake_failed,  ///< For another cause, such as the peer's refusal of our certificate.
  aborted,           ///< By a fatal alert, after it was verified.
};

/// The enumerator's name, which is stable, and a sentence for people. Both are static and end in
/// NUL.
SIPAUTH_API std::string_view name(PeerReason reason) noexcept;
SIPAUTH_API std::string_view message(PeerReason reason) noexcept;

struct Match {
  PeerReason reason = PeerReason::no_fingerprint;
  /// The hash that decided, if one did.
  std::optional<FingerprintHash> hash{};

  [[nodiscard]] bool matched() const noexcept { return reason == PeerReason::matched; }
};

/// RFC 8122 §5.1: only the fingerprints under the most preferred hash that is there count, and one
/// of those must be the certificate's.
[[nodiscard]] SIPAUTH_API Match match(const Certificate& certificate,
                                      std::span<const Fingerprint> fingerprints,
                                      const FingerprintPolicy& policy = {});

}  // namespace sipauth::media
