#pragma once

#include <openssl/ssl.h>

#include "media/openssl.hpp"
#include "sipauth/media/binding.hpp"

namespace sipauth::detail {

/// Whether no handshake has started. DTLSv1_listen does not count.
bool has_not_begun(const SSL* connection);

/// What a bound connection carries, and frees with itself. OpenSSL's callbacks keep it up to date.
struct Guard {
  /// Null if the connection has none.
  static Guard* of(const SSL* connection);
  /// The connection's guard. A new one lets no data through until it is armed.
  static Guard& shut_out(SSL* connection);
  void arm(media::BindingOptions given);

  /// Checks a finished handshake, and cuts the connection off if that fails.
  void confirm(SSL* connection);
  void cut_off(SSL* connection);
  /// It runs inside OpenSSL, so it must not throw.
  media::PeerReason judge(SSL* connection, X509* presented) noexcept;

  void (*earlier_info_callback)(const SSL*, int, int) = nullptr;
  media::BindingOptions options{};
  bool may_resume = true;
  bool armed = false;
  bool showed_own_certificate = false;
  std::size_t matched_peer = 0;
  bool verified = false;
  std::optional<media::PeerReason> failure = media::PeerReason::handshake_failed;
  /// Once it is cut off. The application may still hold a pointer to it.
  Owned<BIO, BIO_free_all> output{};
};

}  // namespace sipauth::detail
