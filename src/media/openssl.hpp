#pragma once

#include <openssl/bio.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>

#include <new>
#include <string>
#include <string_view>

#include "base/owned.hpp"
#include "sipauth/media/credential.hpp"
#include "sipauth/media/srtp.hpp"

// What lies between OpenSSL's types and the public ones.
namespace sipauth::detail {

using OwnedBio = Owned<BIO, BIO_free>;
using OwnedKey = Owned<EVP_PKEY, EVP_PKEY_free>;
using OwnedX509 = Owned<X509, X509_free>;

/// Keeps our errors out of the thread's queue, where SSL_get_error would take them for its own.
class ErrorScope {
 public:
  ErrorScope() noexcept { ERR_set_mark(); }
  ErrorScope(const ErrorScope&) = delete;
  ErrorScope& operator=(const ErrorScope&) = delete;
  ~ErrorScope() { ERR_pop_to_mark(); }
};

/// "what: OpenSSL's last reason".
inline Error openssl_error(Errc code, std::string what) {
  const char* reason = ERR_reason_error_string(ERR_peek_last_error());
  if (reason != nullptr) what.append(": ").append(reason);
  return {code, std::move(what)};
}

/// For calls that fail only for want of memory.
template <typename T>
T allocated(T result) {
  if (!result) throw std::bad_alloc();
  return result;
}

inline const unsigned char* unsigned_bytes(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

inline std::string_view text_of(const ASN1_STRING* text) {
  return {reinterpret_cast<const char*>(ASN1_STRING_get0_data(text)),
          static_cast<std::size_t>(ASN1_STRING_length(text))};
}

inline std::string_view text_of(BIO* memory) {
  char* data = nullptr;
  const long size = BIO_get_mem_data(memory, &data);
  return {data, static_cast<std::size_t>(size)};
}

struct MediaAccess {
  /// Takes a reference of its own.
  static media::Certificate certificate_of(X509* x509);
  static X509* x509(const media::Certificate& certificate) noexcept;
  static media::Credential credential_of(OwnedKey key, media::Certificate certificate);
  static EVP_PKEY* key(const media::Credential& credential) noexcept;
  /// The keys of a DTLS connection whose handshake is done.
  static Result<media::SrtpKeys> export_keys(SSL* connection);
};

}  // namespace sipauth::detail
