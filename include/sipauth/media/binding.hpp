#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "sipauth/media/credential.hpp"
#include "sipauth/media/fingerprint.hpp"
#include "sipauth/media/sdp.hpp"
#include "sipauth/media/srtp.hpp"

/// OpenSSL's SSL.
struct ssl_st;

namespace sipauth::media {

/// What one SDP body says of the peer, for this media description.
struct ExpectedPeer {
  Fingerprints fingerprints{};
  /// For SDP without integrity protection: whom the certificate must name too (RFC 8122 §6.1).
  std::optional<SdpAuthor> author{};
};

struct BindingOptions {
  /// Ours. Without it, the connection must have a certificate and key already.
  std::optional<Credential> credential{};
  /// Usually one. None while the peer's SDP has yet to come, and one for each answer of a forked
  /// call.
  std::vector<ExpectedPeer> peers{};
  FingerprintPolicy policy{};
  /// For DTLS-SRTP, the most preferred first. The handshake fails unless the peer has one of them.
  std::vector<SrtpProfile> srtp_profiles{};
};

/// `pending` does not say that the connection is alive: its reads and writes tell that.
enum class BindingState : std::uint8_t { pending, verified, failed };

/// Ties a TLS or DTLS connection, in either role, to the fingerprints in the peer's SDP. SSL_read
/// and SSL_write move data only once the certificate has matched. Use it on the connection's own
/// thread. Copies refer to the same connection.
class SIPAUTH_API Binding {
 public:
  /// Call it after the connection's other settings and before the handshake; DTLSv1_listen may
  /// come first. It takes over the verify, certificate, PSK and info callbacks, and calls an
  /// earlier info callback. It turns off resumption, early data and renegotiation, and drops cipher
  /// suites without encryption or certificates. The checks last as long as the connection does, to
  /// which the Binding holds a reference. Give each connection an SSL of its own. After an error,
  /// the connection carries no data, unless it was bound before: then that binding stands.
  static Result<Binding> attach(ssl_st* connection, BindingOptions options);

  /// Replaces BindingOptions::peers. While there is none, the handshake waits (RFC 8122 §6.2):
  /// SSL_get_error gives SSL_ERROR_WANT_RETRY_VERIFY in a client and SSL_ERROR_WANT_X509_LOOKUP in
  /// a server, or there SSL_ERROR_WANT_READ after a callback has called SSL_set_SSL_CTX. Drive it
  /// again after this call. A connection that is up is closed unless one matches.
  void expect(std::vector<ExpectedPeer> peers);

  /// The role that the connection was given: active for a client, and passive for a server. Answer
  /// every later offer with it, and the connection stays.
  [[nodiscard]] Setup setup() const;

  /// `failed` is final.
  [[nodiscard]] BindingState state() const;
  [[nodiscard]] PeerReason reason() const;
  /// Once verified: the place, among the peers, of the first that matches.
  [[nodiscard]] std::optional<std::size_t> matched_peer() const;
  /// Once verified. For the certificate cache.
  [[nodiscard]] std::optional<Certificate> peer_certificate() const;
  /// Fails unless verified (RFC 5764 §4.2).
  Result<SrtpKeys> srtp_keys() const;

 private:
  explicit Binding(std::shared_ptr<ssl_st> connection) noexcept;

  std::shared_ptr<ssl_st> connection_;
};

}  // namespace sipauth::media
