#include "media/tls/settings.hpp"

#include <openssl/rand.h>

#include <array>

#include "media/openssl.hpp"

namespace sipauth::detail {
namespace {

void add_to_list(std::string& list, std::string_view name) {
  list.append(list.empty() ? "" : ":").append(name);
}

// The caller's own choice of suites stands, less the unsafe ones.
bool drop_unsafe_ciphers(SSL* connection) {
  std::string up_to_tls12;
  std::string tls13;
  const STACK_OF(SSL_CIPHER)* ciphers = SSL_get_ciphers(connection);
  for (int i = 0; i < sk_SSL_CIPHER_num(ciphers); ++i) {
    const SSL_CIPHER* cipher = sk_SSL_CIPHER_value(ciphers, i);
    const int authentication = SSL_CIPHER_get_auth_nid(cipher);
    if (!encrypts(cipher)) continue;
    if (authentication == NID_auth_any) add_to_list(tls13, SSL_CIPHER_get_name(cipher));
    if (authentication == NID_auth_rsa || authentication == NID_auth_ecdsa)
      add_to_list(up_to_tls12, SSL_CIPHER_get_name(cipher));
  }
  return SSL_set_ciphersuites(connection, tls13.c_str()) == 1 &&
         SSL_set_cipher_list(connection, up_to_tls12.c_str()) == 1;
}

}  // namespace

// OpenSSL resumes only a session of the same context, and this connection's is its own.
bool prevent_resumption(SSL* connection) {
  const ErrorScope errors;
  SSL_set_options(connection, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
  SSL_set_not_resumable_session_callback(connection, [](SSL*, int) { return 1; });
  SSL_set_psk_use_session_callback(connection, nullptr);
  SSL_set_psk_find_session_callback(connection, nullptr);
  SSL_set_psk_client_callback(connection, nullptr);
  SSL_set_psk_server_callback(connection, nullptr);
  std::array<unsigned char, SSL_MAX_SID_CTX_LENGTH> context{};
  return RAND_bytes(context.data(), context.size()) == 1 &&
         SSL_set_session_id_context(connection, context.data(), context.size()) == 1 &&
         (SSL_get_session(connection) == nullptr || SSL_set_session(connection, nullptr) == 1) &&
         SSL_set_num_tickets(connection, 0) == 1 && SSL_set_max_early_data(connection, 0) == 1;
}

bool encrypts(const SSL_CIPHER* cipher) {
  return cipher != nullptr && SSL_CIPHER_get_cipher_nid(cipher) != NID_undef;
}

bool use_credential(SSL* connection, const media::Credential& credential) {
  return SSL_use_cert_and_key(connection, MediaAccess::x509(credential.certificate()),
                              MediaAccess::key(credential), nullptr, 1) == 1;
}

Result<void> apply_settings(SSL* connection, const media::BindingOptions& options) {
  const ErrorScope errors;
  if (options.credential) {
    SSL_certs_clear(connection);
    if (!use_credential(connection, *options.credential))
      return openssl_error(Errc::invalid_argument, "OpenSSL refuses our credential");
  }
  if (SSL_check_private_key(connection) != 1)
    return Error{Errc::missing_parameter, "the connection has no certificate and key of ours"};

  std::string profiles;
  for (const media::SrtpProfile profile : options.srtp_profiles)
    add_to_list(profiles, name(profile));
  if (!profiles.empty() && SSL_is_dtls(connection) == 0)
    return Error{Errc::invalid_argument, "SRTP profiles need DTLS"};
  // This one gives 0 for success.
  if (!profiles.empty() && SSL_set_tlsext_use_srtp(connection, profiles.c_str()) != 0)
    return openssl_error(Errc::invalid_argument, "OpenSSL refuses the SRTP profiles");

  if (!drop_unsafe_ciphers(connection))
    return Error{Errc::invalid_argument,
                 "the connection has no cipher suite with encryption and certificates"};
  return {};
}

}  // namespace sipauth::detail
