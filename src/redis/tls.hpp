#pragma once

#include <openssl/ssl.h>

#include <string>
#include <string_view>

#include "base/owned.hpp"
#include "redis/url.hpp"

namespace sipauth::detail::redis {

/// The client's side of one TLS connection. It does no I/O, so it can neither block nor raise
/// SIGPIPE, and it sends nothing when it is destroyed, so a forked child may drop its copy.
class TlsSession {
 public:
  explicit TlsSession(Owned<SSL, SSL_free> ssl) noexcept : ssl_(std::move(ssl)) {}

  /// Takes bytes from the network, and appends to `plain` what they complete.
  Result<void> decrypt(std::string_view received, std::string& plain);
  /// Appends to `to_send` what the handshake has to say and, once the server has proved its name,
  /// `plain`. Tells whether it took `plain`.
  Result<bool> encrypt(std::string_view plain, std::string& to_send);

 private:
  [[nodiscard]] Result<void> check(int outcome) const;

  Owned<SSL, SSL_free> ssl_;
};

/// Whom to trust, and the client's own certificate. Threads may share it.
class TlsContext {
 public:
  static Result<TlsContext> load(const TlsSettings& settings);

  [[nodiscard]] Result<TlsSession> start(const std::string& host) const;

 private:
  TlsContext(Owned<SSL_CTX, SSL_CTX_free> context, std::string server_name) noexcept
      : context_(std::move(context)), server_name_(std::move(server_name)) {}

  Owned<SSL_CTX, SSL_CTX_free> context_;
  std::string server_name_;
};

}  // namespace sipauth::detail::redis
