#pragma once

#include <openssl/ssl.h>

#include "sipauth/media/binding.hpp"

namespace sipauth::detail {

bool encrypts(const SSL_CIPHER* cipher);

/// Puts it in the place of the connection's certificate with the same type of key.
[[nodiscard]] bool use_credential(SSL* connection, const media::Credential& credential);

/// Sets our credential and the SRTP profiles, and drops the cipher suites without encryption or
/// without a certificate.
Result<void> apply_settings(SSL* connection, const media::BindingOptions& options);

/// A resumed handshake shows no certificate.
[[nodiscard]] bool prevent_resumption(SSL* connection);

}  // namespace sipauth::detail
