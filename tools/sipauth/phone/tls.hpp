#pragma once

#include <openssl/bio.h>
#include <openssl/ssl.h>

#include <optional>
#include <string>
#include <vector>

#include "base/owned.hpp"

namespace sipauth::tool {

using OwnedBio = detail::Owned<BIO, BIO_free_all>;

/// The client's side of TLS, for one server.
class TlsClient {
 public:
  /// The certificate must be for one of these. An IPv6 address may have its brackets.
  struct Names {
    std::string domain;
    std::string server;
  };

  /// Trusts the certificates in `ca_path`, or else the system's. Throws Trouble if it cannot.
  TlsClient(const std::optional<std::string>& ca_path, const Names& names);
  TlsClient(const TlsClient&) = delete;
  TlsClient& operator=(const TlsClient&) = delete;

  /// TLS on top of `connection`. Its handshake fails unless the certificate is good.
  [[nodiscard]] OwnedBio over(OwnedBio connection);

  /// After a handshake that failed: what is wrong with the certificate, if that was the cause.
  [[nodiscard]] std::optional<std::string> certificate_fault(BIO& secured) const;

 private:
  static int verify(int is_trusted, X509_STORE_CTX* chain);
  bool accepts_names(X509& certificate) noexcept;

  Names names_;
  /// Those of the last certificate that had neither of ours.
  std::vector<std::string> refused_names_;
  detail::Owned<SSL_CTX, SSL_CTX_free> context_;
};

/// OpenSSL's words for its first error, if it has one. They are forgotten.
std::optional<std::string> take_openssl_error();

}  // namespace sipauth::tool
