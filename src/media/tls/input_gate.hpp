#pragma once

#include <openssl/ssl.h>

// Holds a server's handshake where OpenSSL has no callback that can: a filter BIO says that there
// is nothing to read yet.
namespace sipauth::detail {

/// Until open_input, the connection reads nothing. The gate keeps what the peer sends, so that an
/// event loop does not spin on a socket that stays readable. False if memory runs out.
bool close_input(SSL* connection) noexcept;

/// The connection reads again, and first what was kept. Does nothing unless the input is closed.
void open_input(SSL* connection) noexcept;

/// Gives the connection its own BIO back, if the gate is open and has nothing left.
void remove_gate(SSL* connection) noexcept;

}  // namespace sipauth::detail
