#pragma once

#include <openssl/ssl.h>

// Holds a server's handshake where OpenSSL has no callback that can: a filter BIO keeps its first
// flight back. The client then has nothing to say, so an event loop has no socket to spin on, and
// is woken by the client's reply once the flight has gone.
namespace sipauth::detail {

/// Until open_gate, the connection sends nothing, and its reads do not block. False if memory runs
/// out.
bool close_gate(SSL* connection) noexcept;

/// Sends what was kept, and gives the connection its own BIOs back. If they cannot take it all at
/// once, the filters stay and send the rest. Does nothing to a connection without a gate.
void open_gate(SSL* connection) noexcept;

}  // namespace sipauth::detail
