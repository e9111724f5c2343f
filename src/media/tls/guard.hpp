#pragma once

#include <openssl/ssl.h>

#include "media/openssl.hpp"
#include "sipauth/media/binding.hpp"

namespace sipauth::detail {

/// What a bound connection carries, and frees with itself. OpenSSL's callbacks keep it up to date.
struct Guard {
  /// Null if the connection has none.
  static Guard* of(const SSL* connection);
  /// Until it gets a guard, no handshake of the connection can finish.
  static void shut_out(SSL* connection);
  static void install(SSL* connection, media::BindingOptions options);

  /// Checks a finished handshake, and cuts the connection off if that fails.
  void confirm(SSL* connection);
  /// It runs inside OpenSSL, so it must not throw.
  media::PeerReason judge(SSL* connection, X509* presented) noexcept;

  media::BindingOptions options;
  void (*earlier_info_callback)(const SSL*, int, int) = nullptr;
  bool showed_own_certificate = false;
  std::size_t matched_peer = 0;
  bool verified = false;
  std::optional<media::PeerReason> failure{};
  /// Once it is cut off. The application may still hold a pointer to it.
  Owned<BIO, BIO_free_all> output{};
};

}  // namespace sipauth::detail
