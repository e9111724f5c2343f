#pragma once

#include <openssl/ssl.h>

#include "sipauth/media/binding.hpp"

namespace sipauth::detail {

bool encrypts(const SSL_CIPHER* cipher);

/// Sets our credential and the SRTP profiles, and closes each way to finish a handshake without
/// encryption or without a certificate.
Result<void> apply_settings(SSL* connection, const media::BindingOptions& options);

/// A resumed handshake shows no certificate. apply_settings does this too.
[[nodiscard]] bool prevent_resumption(SSL* connection);

}  // namespace sipauth::detail
