#include "media/tls/guard.hpp"

#include <utility>

#include "media/tls/gate.hpp"
#include "media/tls/settings.hpp"

namespace sipauth::detail {
namespace {

using media::PeerReason;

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

// OpenSSL calls this for each certificate of the chain and each fault in it. The fingerprint
// stands in for the chain and its dates, so only the peer's own certificate counts.
int on_certificate(int /*chain_is_good*/, X509_STORE_CTX* store) {
  auto* connection =
      static_cast<SSL*>(X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx()));
  Guard* guard = Guard::of(connection);
  if (guard == nullptr || guard->failure) return 0;
  // What the chain's faults left there would turn the next "try again" into an error.
  ERR_clear_error();
  if (guard->options.peers.empty() && SSL_is_server(connection) == 0)
    return SSL_set_retry_verify(connection);

  const PeerReason reason = X509_STORE_CTX_get_error(store) == X509_V_ERR_EE_KEY_TOO_SMALL
                                ? PeerReason::weak_key
                                : guard->judge(connection, X509_STORE_CTX_get0_cert(store));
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
  Guard* guard = Guard::of(connection);
  if (guard == nullptr || !guard->armed) return 0;
  guard->showed_own_certificate = true;
  return guard->options.peers.empty() ? -1 : 1;
}

bool has_key_type_of(const SSL* connection, const media::Credential& credential) {
  const EVP_PKEY* chosen = SSL_get_privatekey(connection);
  return chosen != nullptr &&
         EVP_PKEY_get_base_id(chosen) == EVP_PKEY_get_base_id(MediaAccess::key(credential));
}

// SSL_set_SSL_CTX replaces our certificate and on_own_certificate with the new context's. An SNI
// callback calls it, and OpenSSL runs that in clients too. These states are the first that we see
// afterwards, and come before our certificate is sent. False if the binding cannot be restored.
bool survive_new_context(SSL* connection, Guard& guard) {
  const auto state = SSL_get_state(connection);
  const bool server_lost_hold = state == TLS_ST_SW_SRVR_HELLO && !guard.showed_own_certificate &&
                                SSL_session_reused(connection) == 0;
  if (!server_lost_hold && state != TLS_ST_CR_CERT) return true;
  const ErrorScope errors;
  const auto& credential = guard.options.credential;
  if (credential &&
      SSL_get_certificate(connection) != MediaAccess::x509(credential->certificate())) {
    // A server has chosen among the context's types of key by now, and sends what it has of that.
    if (server_lost_hold && !has_key_type_of(connection, *credential)) return false;
    if (!server_lost_hold) SSL_certs_clear(connection);
    if (!use_credential(connection, *credential)) return false;
  }
  if (!server_lost_hold) return true;
  guard.showed_own_certificate = true;
  return !guard.options.peers.empty() || close_gate(connection);
}

void on_progress(const SSL* connection, int where, int value) {
  Guard* guard = Guard::of(connection);
  if (guard == nullptr) return;
  if ((where & SSL_CB_HANDSHAKE_START) != 0) guard->verified = false;
  // A client whose key does not suit the server sends an empty list, and no signature after it.
  if (const auto state = SSL_get_state(connection);
      state == TLS_ST_CW_CERT || state == TLS_ST_CW_CERT_VRFY)
    guard->showed_own_certificate = state == TLS_ST_CW_CERT_VRFY;
  if (!guard->failure && !survive_new_context(const_cast<SSL*>(connection), *guard))
    guard->failure = PeerReason::handshake_failed;
  if ((where & SSL_CB_HANDSHAKE_DONE) != 0) guard->confirm(const_cast<SSL*>(connection));
  if ((where & SSL_CB_ALERT) != 0 && value >> 8 == SSL3_AL_FATAL && !guard->failure) {
    const bool none_came =
        ERR_GET_REASON(ERR_peek_last_error()) == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE;
    guard->failure = guard->verified ? PeerReason::aborted
                     : none_came     ? PeerReason::no_certificate
                                     : PeerReason::handshake_failed;
  }
  // Taken out meanwhile, since one that was set after a failed attach may call us in turn.
  if (const auto earlier = std::exchange(guard->earlier_info_callback, nullptr)) {
    earlier(connection, where, value);
    guard->earlier_info_callback = earlier;
  }
}

}  // namespace

Guard* Guard::of(const SSL* connection) {
  return static_cast<Guard*>(SSL_get_ex_data(connection, guard_index()));
}

bool has_not_begun(const SSL* connection) {
  const bool has_only_listened =
      SSL_get_state(connection) == TLS_ST_SR_CLNT_HELLO && SSL_get_session(connection) == nullptr;
  return SSL_in_before(connection) != 0 || has_only_listened;
}

Guard& Guard::shut_out(SSL* connection) {
  Guard* guard = of(connection);
  if (guard != nullptr && guard->armed) return *guard;
  SSL_set_verify(connection, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, on_certificate);
  SSL_set_cert_cb(connection, on_own_certificate, nullptr);
  // Early data would come before any callback.
  const bool is_new = has_not_begun(connection);
  const bool may_resume = !is_new || !prevent_resumption(connection);

  if (guard == nullptr) {
    guard = new Guard{SSL_CTX_get_info_callback(SSL_get_SSL_CTX(connection))};
    if (SSL_set_ex_data(connection, guard_index(), guard) != 1) {
      delete guard;
      throw std::bad_alloc();
    }
  }
  // It is ours already after a failed attach, and in a copy made by SSL_dup.
  if (const auto own = SSL_get_info_callback(connection); own != nullptr && own != on_progress)
    guard->earlier_info_callback = own;
  SSL_set_info_callback(connection, on_progress);
  guard->may_resume = may_resume;
  if (!is_new) guard->cut_off(connection);
  return *guard;
}

void Guard::arm(media::BindingOptions given) {
  options = std::move(given);
  armed = true;
  failure.reset();
}

PeerReason Guard::judge(SSL* connection, X509* presented) noexcept try {
  if (presented == nullptr) return PeerReason::no_certificate;
  const media::Certificate certificate = MediaAccess::certificate_of(presented);
  PeerReason reason = PeerReason::no_fingerprint;
  for (std::size_t i = 0; i < options.peers.size() && reason != PeerReason::matched; ++i) {
    const media::ExpectedPeer& peer = options.peers[i];
    reason = match(certificate, peer.fingerprints, options.policy).reason;
    if (reason == PeerReason::matched && peer.author && !certifies(certificate, *peer.author))
      reason = PeerReason::wrong_identity;
    matched_peer = i;
  }
  // OpenSSL itself goes on without a common profile.
  const bool lacks_profile =
      !options.srtp_profiles.empty() && SSL_get_selected_srtp_profile(connection) == nullptr;
  return reason == PeerReason::matched && lacks_profile ? PeerReason::no_srtp_profile : reason;
} catch (const std::exception&) {
  return PeerReason::handshake_failed;
}

// The fingerprints may have changed since on_certificate, and a context's own verify callback keeps
// that from running at all.
void Guard::confirm(SSL* connection) {
  const ErrorScope errors;
  PeerReason reason = judge(connection, SSL_get0_peer_certificate(connection));
  if (reason == PeerReason::matched && !showed_own_certificate)
    reason = PeerReason::certificate_not_requested;
  if (!encrypts(SSL_get_current_cipher(connection))) reason = PeerReason::null_cipher;
  if (!failure && reason != PeerReason::matched) failure = reason;
  verified = verified || !failure;
  if (failure) cut_off(connection);
}

void Guard::cut_off(SSL* connection) {
  const ErrorScope errors;
  // OpenSSL has no way to send another alert.
  if (!output && (SSL_get_shutdown(connection) & SSL_SENT_SHUTDOWN) == 0) SSL_shutdown(connection);
  SSL_set_shutdown(connection, SSL_SENT_SHUTDOWN | SSL_RECEIVED_SHUTDOWN);
  if (output) return;
  // An SSL_write that is driving the handshake is past its look at those flags.
  if (BIO* own = SSL_get_wbio(connection); own != nullptr && BIO_up_ref(own) == 1)
    output.reset(own);
  SSL_set0_wbio(connection, BIO_new_mem_buf("", 0));
}

}  // namespace sipauth::detail
