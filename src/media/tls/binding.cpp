#include "sipauth/media/binding.hpp"

#include "media/openssl.hpp"
#include "media/tls/settings.hpp"

namespace sipauth::media {
namespace {

using detail::MediaAccess;

// What a connection carries, and frees with itself.
struct Guard {
  BindingOptions options;
  void (*earlier_info_callback)(const SSL*, int, int) = nullptr;
  bool verified = false;
  std::optional<PeerReason> failure{};
};

int guard_index() {
  // A copy made by SSL_dup gets no guard, so its handshake fails.
  static const int index = SSL_get_ex_new_index(
      0, nullptr, nullptr,
      [](CRYPTO_EX_DATA*, const CRYPTO_EX_DATA*, void** guard, int, long, void*) {
        *guard = nullptr;
        return 1;
      },
      [](void*, void* guard, CRYPTO_EX_DATA*, int, long, void*) {
        delete static_cast<Guard*>(guard);
      });
  return index;
}

Guard* guard_of(const SSL* connection) {
  return static_cast<Guard*>(SSL_get_ex_data(connection, guard_index()));
}

// It runs inside OpenSSL, so it must not throw.
PeerReason judge_peer(const BindingOptions& options, SSL* connection, X509* presented) noexcept
    try {
  if (presented == nullptr) return PeerReason::no_certificate;
  if (!options.fingerprints) return PeerReason::no_fingerprint;
  const Certificate certificate = MediaAccess::certificate_of(presented);
  const Match found = match(certificate, *options.fingerprints, options.policy);
  if (!found.matched()) return found.reason;
  if (options.author && !certifies(certificate, *options.author)) return PeerReason::wrong_identity;
  // OpenSSL itself goes on without a common profile.
  if (!options.srtp_profiles.empty() && SSL_get_selected_srtp_profile(connection) == nullptr)
    return PeerReason::no_srtp_profile;
  return PeerReason::matched;
} catch (const std::exception&) {
  return PeerReason::handshake_failed;
}

// OpenSSL calls this for each certificate of the chain and each fault in it. The fingerprint
// stands in for the chain and its dates, so only the peer's own certificate counts.
int on_certificate(int /*chain_is_good*/, X509_STORE_CTX* store) {
  auto* connection =
      static_cast<SSL*>(X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx()));
  Guard* guard = guard_of(connection);
  if (guard == nullptr || guard->failure) return 0;
  if (!guard->options.fingerprints && SSL_is_server(connection) == 0)
    return SSL_set_retry_verify(connection);

  const PeerReason reason =
      X509_STORE_CTX_get_error(store) == X509_V_ERR_EE_KEY_TOO_SMALL
          ? PeerReason::weak_key
          : judge_peer(guard->options, connection, X509_STORE_CTX_get0_cert(store));
  if (reason == PeerReason::matched) {
    X509_STORE_CTX_set_error(store, X509_V_OK);
    return 1;
  }
  guard->failure = reason;
  // These become the alerts handshake_failure and bad_certificate.
  X509_STORE_CTX_set_error(store, reason == PeerReason::no_srtp_profile
                                      ? X509_V_ERR_APPLICATION_VERIFICATION
                                      : X509_V_ERR_CERT_REJECTED);
  return 0;
}

// A server cannot pause at the client's certificate, so it waits here, at the ClientHello.
int on_own_certificate(SSL* connection, void* /*context*/) {
  const Guard* guard = guard_of(connection);
  if (guard == nullptr) return 0;
  return guard->options.fingerprints ? 1 : -1;
}

// Checks the finished handshake once more, because a context's own verify callback, or a later
// change of settings, can keep on_certificate from running.
void confirm(Guard& guard, SSL* connection) {
  const PeerReason reason =
      detail::encrypts(SSL_get_current_cipher(connection))
          ? judge_peer(guard.options, connection, SSL_get0_peer_certificate(connection))
          : PeerReason::null_cipher;
  if (!guard.failure && reason != PeerReason::matched) guard.failure = reason;
  guard.verified = !guard.failure;
  // From here on, reads and writes fail.
  if (guard.failure) SSL_set_shutdown(connection, SSL_SENT_SHUTDOWN | SSL_RECEIVED_SHUTDOWN);
}

void on_progress(const SSL* connection, int where, int value) {
  Guard* guard = guard_of(connection);
  if (guard == nullptr) return;
  if ((where & SSL_CB_HANDSHAKE_DONE) != 0) confirm(*guard, const_cast<SSL*>(connection));
  if ((where & SSL_CB_ALERT) != 0 && value >> 8 == SSL3_AL_FATAL && !guard->failure) {
    const bool none_came =
        ERR_GET_REASON(ERR_peek_last_error()) == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE;
    guard->failure = none_came ? PeerReason::no_certificate : PeerReason::handshake_failed;
  }
  if (guard->earlier_info_callback != nullptr)
    guard->earlier_info_callback(connection, where, value);
}

}  // namespace

Binding::Binding(std::shared_ptr<ssl_st> connection) noexcept
    : connection_(std::move(connection)) {}

Result<Binding> Binding::attach(ssl_st* connection, BindingOptions options) {
  if (connection == nullptr || SSL_in_before(connection) == 0 || guard_of(connection) != nullptr)
    return Error{Errc::invalid_argument, "the connection must be new, and not yet bound"};
  // First, so that a caller who ignores an error still gets no connection.
  SSL_set_verify(connection, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, on_certificate);
  SSL_set_cert_cb(connection, on_own_certificate, nullptr);
  if (const auto applied = detail::apply_settings(connection, options); !applied)
    return applied.error();

  const auto earlier = SSL_get_info_callback(connection);
  auto guard = std::make_unique<Guard>(
      Guard{std::move(options),
            earlier != nullptr ? earlier : SSL_CTX_get_info_callback(SSL_get_SSL_CTX(connection))});
  detail::allocated(SSL_set_ex_data(connection, guard_index(), guard.get()));
  (void)guard.release();  // NOLINT(bugprone-unused-return-value): the connection owns it now.
  SSL_set_info_callback(connection, on_progress);
  detail::allocated(SSL_up_ref(connection));
  return Binding(std::shared_ptr<ssl_st>(connection, SSL_free));
}

void Binding::set_fingerprints(Fingerprints fingerprints) {
  Guard& guard = *guard_of(connection_.get());
  guard.options.fingerprints = std::move(fingerprints);
  if (guard.verified) confirm(guard, connection_.get());
}

PeerReason Binding::reason() const {
  const Guard& guard = *guard_of(connection_.get());
  if (guard.failure) return *guard.failure;
  if (guard.verified && SSL_is_init_finished(connection_.get()) != 0) return PeerReason::matched;
  return guard.options.fingerprints ? PeerReason::awaiting_handshake
                                    : PeerReason::awaiting_fingerprint;
}

BindingState Binding::state() const {
  if (guard_of(connection_.get())->failure) return BindingState::failed;
  return reason() == PeerReason::matched ? BindingState::verified : BindingState::pending;
}

std::optional<Certificate> Binding::peer_certificate() const {
  if (state() != BindingState::verified) return std::nullopt;
  return MediaAccess::certificate_of(SSL_get0_peer_certificate(connection_.get()));
}

Result<SrtpKeys> Binding::srtp_keys() const {
  if (state() != BindingState::verified)
    return Error{Errc::unavailable, std::string("there are no keys: ").append(message(reason()))};
  return MediaAccess::export_keys(connection_.get());
}

}  // namespace sipauth::media
