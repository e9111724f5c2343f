#pragma once

#include <openssl/ssl.h>

// Holds a server's handshake where OpenSSL has no callback that can.
namespace sipauth::detail {

/// Until open_input, the connection reads nothing. What the peer sends stays in the application's
/// BIO. False if memory runs out.
bool close_input(SSL* connection) noexcept;

bool is_input_closed(const SSL* connection) noexcept;

/// Does nothing unless the input is closed.
void open_input(SSL* connection) noexcept;

}  // namespace sipauth::detail
