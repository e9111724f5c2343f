#pragma once

#include <openssl/ssl.h>

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <sipauth/media/binding.hpp>
#include <sipauth/media/step.hpp>

/// A DTLS-SRTP handshake over any datagram transport, bound to the peer's fingerprints.
class Dtls {
 public:
  using Send = std::function<void(std::string_view)>;

  Dtls(const sipauth::media::Credential& credential, const sipauth::media::ConnectionStep& terms,
       Send send);
  Dtls(const Dtls&) = delete;
  Dtls& operator=(const Dtls&) = delete;

  void receive(std::string_view datagram);
  /// Goes on with the handshake, and sends again what is due.
  void step();
  /// When step() is due, if nothing comes before.
  [[nodiscard]] std::optional<std::chrono::milliseconds> timeout() const;

  /// By the peer, which withdraws its consent with that (RFC 7675 §5.2).
  [[nodiscard]] bool closed() const {
    return SSL_get_shutdown(connection_.get()) == SSL_RECEIVED_SHUTDOWN;
  }
  [[nodiscard]] const sipauth::media::Binding& binding() const { return binding_; }

 private:
  Send send_;
  std::unique_ptr<BIO_METHOD, decltype(&BIO_meth_free)> output_;
  std::unique_ptr<SSL, decltype(&SSL_free)> connection_;
  sipauth::media::Binding binding_;
};
