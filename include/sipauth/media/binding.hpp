#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "sipauth/media/credential.hpp"
#include "sipauth/media/fingerprint.hpp"
#include "sipauth/media/srtp.hpp"

/// OpenSSL's SSL.
struct ssl_st;

namespace sipauth::media {

struct BindingOptions {
  /// Ours. Without it, the connection must have a certificate and key already.
  std::optional<Credential> credential{};
  /// The peer's, for this media description. None while its SDP has yet to come.
  std::optional<Fingerprints> fingerprints{};
  FingerprintPolicy policy{};
  /// For SDP without integrity protection: whom the certificate must name too (RFC 8122 §6.1).
  std::optional<SdpAuthor> author{};
  /// For DTLS-SRTP, the most preferred first. The handshake fails unless the peer has one of them.
  std::vector<SrtpProfile> srtp_profiles{};
};

enum class BindingState : std::uint8_t { pending, verified, failed };

/// Ties a TLS or DTLS connection, in either role, to the fingerprints in the peer's SDP. The
/// handshake completes only with a matching certificate, so SSL_read and SSL_write are safe as they
/// are. Use it on the connection's own thread. Copies refer to the same connection.
class SIPAUTH_API Binding {
 public:
  /// Call it before the handshake, and after the connection's other settings. It takes over the
  /// verify, certificate and PSK callbacks, turns off resumption and renegotiation, and drops
  /// cipher suites without encryption or certificates. The checks last as long as the connection
  /// does; the Binding holds a reference to it. Give each connection an SSL of its own.
  static Result<Binding> attach(ssl_st* connection, BindingOptions options);

  /// Until there are fingerprints, the handshake waits (RFC 8122 §6.2): SSL_get_error gives
  /// SSL_ERROR_WANT_X509_LOOKUP in a server, and SSL_ERROR_WANT_RETRY_VERIFY in a client. Drive it
  /// again after this call. On a connection that is up, fingerprints that do not match shut it.
  void set_fingerprints(Fingerprints fingerprints);

  /// `failed` is final.
  [[nodiscard]] BindingState state() const;
  [[nodiscard]] PeerReason reason() const;
  /// Once verified. For the certificate cache.
  [[nodiscard]] std::optional<Certificate> peer_certificate() const;
  /// Fails unless verified (RFC 5764 §4.2).
  Result<SrtpKeys> srtp_keys() const;

 private:
  explicit Binding(std::shared_ptr<ssl_st> connection) noexcept;

  std::shared_ptr<ssl_st> connection_;
};

}  // namespace sipauth::media
