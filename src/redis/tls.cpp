#include "redis/tls.hpp"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include <array>
#include <new>
#include <system_error>

namespace sipauth::detail::redis {
namespace {

// Also empties OpenSSL's queue, where the host program would take the error for its own.
Error tls_error(const std::string& what) {
  const unsigned long code = ERR_peek_error();
  const char* reason = ERR_reason_error_string(code);
  ERR_clear_error();
  const std::string cause = ERR_GET_LIB(code) == ERR_LIB_SYS
                                ? std::generic_category().message(ERR_GET_REASON(code))
                            : reason != nullptr ? reason
                                                : "no cause given";
  return {Errc::invalid_argument, what + ": " + cause};
}

// OpenSSL would ask on the terminal.
int no_pass_phrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*context*/) { return 0; }

BIO* memory_bio() {
  BIO* bio = BIO_new(BIO_s_mem());
  if (bio == nullptr) throw std::bad_alloc();
  return bio;
}

}  // namespace

Result<TlsContext> TlsContext::load(const TlsSettings& settings) {
  ERR_clear_error();
  Owned<SSL_CTX, SSL_CTX_free> owned(SSL_CTX_new(TLS_client_method()));
  SSL_CTX* context = owned.get();
  if (context == nullptr) return tls_error("cannot set up TLS for Redis");
  if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_default_passwd_cb(context, no_pass_phrase);

  const std::string& ca = settings.ca_file;
  if ((ca.empty() ? SSL_CTX_set_default_verify_paths(context)
                  : SSL_CTX_load_verify_locations(context, ca.c_str(), nullptr)) != 1) {
    return tls_error("cannot read PEM certificates for Redis from " +
                     (ca.empty() ? "the system" : ca));
  }
  if (const std::string& certificate = settings.certificate_file; !certificate.empty()) {
    const std::string& key = settings.key_file.empty() ? certificate : settings.key_file;
    if (SSL_CTX_use_certificate_chain_file(context, certificate.c_str()) != 1)
      return tls_error("cannot read a PEM certificate for Redis from " + certificate);
    if (SSL_CTX_use_PrivateKey_file(context, key.c_str(), SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1) {
      return tls_error("cannot read that certificate's key, in PEM without a pass phrase, from " +
                       key);
    }
  }
  return TlsContext(std::move(owned), settings.server_name);
}

Result<TlsSession> TlsContext::start(const std::string& host) const {
  Owned<SSL, SSL_free> owned(SSL_new(context_.get()));
  SSL* ssl = owned.get();
  if (ssl == nullptr) return tls_error("cannot start TLS");
  SSL_set0_rbio(ssl, memory_bio());
  SSL_set0_wbio(ssl, memory_bio());
  SSL_set_connect_state(ssl);
  SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);

  std::string name = server_name_.empty() ? host : server_name_;
  // RFC 6066 §3: the server name indication is no IP address, and has no dot at its end.
  if (name.size() > 1 && name.ends_with('.')) name.pop_back();
  if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), name.c_str()) != 1 &&
      (SSL_set1_host(ssl, name.c_str()) != 1 || SSL_set_tlsext_host_name(ssl, name.c_str()) != 1)) {
    return tls_error("cannot ask for its name in TLS");
  }
  return TlsSession(std::move(owned));
}

Result<void> TlsSession::check(int outcome) const {
  const int state = SSL_get_error(ssl_.get(), outcome);
  if (state == SSL_ERROR_NONE || state == SSL_ERROR_WANT_READ) return {};
  if (state == SSL_ERROR_ZERO_RETURN) return Error{Errc::unavailable, "it closed the connection"};
  Error error = tls_error("TLS failed");
  if (const long verdict = SSL_get_verify_result(ssl_.get()); verdict != X509_V_OK) {
    error.message = "its certificate is refused: ";
    error.message += X509_verify_cert_error_string(verdict);
  }
  return error;
}

Result<void> TlsSession::decrypt(std::string_view received, std::string& plain) {
  ERR_clear_error();
  if (BIO_write(SSL_get_rbio(ssl_.get()), received.data(), static_cast<int>(received.size())) <= 0)
    return tls_error("TLS failed");
  std::array<char, 4096> bytes;
  for (;;) {
    const int size = SSL_read(ssl_.get(), bytes.data(), bytes.size());
    if (size <= 0) return check(size);
    plain.append(bytes.data(), static_cast<std::size_t>(size));
  }
}

Result<bool> TlsSession::encrypt(std::string_view plain, std::string& to_send) {
  SSL* ssl = ssl_.get();
  ERR_clear_error();
  int outcome = SSL_do_handshake(ssl);
  const bool takes = outcome == 1 && !plain.empty();
  if (takes) outcome = SSL_write(ssl, plain.data(), static_cast<int>(plain.size()));
  if (const auto checked = check(outcome); !checked) return checked.error();

  if (const std::size_t size = BIO_ctrl_pending(SSL_get_wbio(ssl)); size != 0) {
    to_send.resize(to_send.size() + size);
    BIO_read(SSL_get_wbio(ssl), &to_send[to_send.size() - size], static_cast<int>(size));
  }
  return takes && outcome > 0;
}

}  // namespace sipauth::detail::redis
