#include "sipauth/media/binding.hpp"

#include "media/tls/gate.hpp"
#include "media/tls/guard.hpp"
#include "media/tls/settings.hpp"

namespace sipauth::media {
namespace {

using detail::Guard;
using detail::MediaAccess;

// It also catches up, in case the application has replaced the info callback.
const Guard& current_guard(SSL* connection) {
  Guard& guard = *Guard::of(connection);
  if (!guard.verified && !guard.failure && SSL_is_init_finished(connection) != 0)
    guard.confirm(connection);
  return guard;
}

}  // namespace

Binding::Binding(std::shared_ptr<ssl_st> connection) noexcept
    : connection_(std::move(connection)) {}

Result<Binding> Binding::attach(ssl_st* connection, BindingOptions options) {
  if (connection == nullptr) return Error{Errc::invalid_argument, "there is no connection"};
  // First, so that a caller who ignores an error still gets no connection.
  Guard& guard = Guard::shut_out(connection);
  if (!detail::has_not_begun(connection) || guard.armed)
    return Error{Errc::invalid_argument, "the connection must be new, and not yet bound"};
  if (const auto applied = detail::apply_settings(connection, options); !applied)
    return applied.error();
  if (guard.may_resume) return Error{Errc::unavailable, "OpenSSL cannot turn resumption off"};
  guard.arm(std::move(options));
  detail::allocated(SSL_up_ref(connection));
  return Binding(std::shared_ptr<ssl_st>(connection, SSL_free));
}

void Binding::expect(std::vector<ExpectedPeer> peers) {
  Guard& guard = *Guard::of(connection_.get());
  guard.options.peers = std::move(peers);
  if (!guard.options.peers.empty()) detail::open_gate(connection_.get());
  if (current_guard(connection_.get()).verified) guard.confirm(connection_.get());
}

Setup Binding::setup() const {
  return SSL_is_server(connection_.get()) != 0 ? Setup::passive : Setup::active;
}

PeerReason Binding::reason() const {
  const Guard& guard = current_guard(connection_.get());
  if (guard.failure) return *guard.failure;
  if (guard.verified) return PeerReason::matched;
  return guard.options.peers.empty() ? PeerReason::awaiting_fingerprint
                                     : PeerReason::awaiting_handshake;
}

BindingState Binding::state() const {
  const Guard& guard = current_guard(connection_.get());
  if (guard.failure) return BindingState::failed;
  return guard.verified ? BindingState::verified : BindingState::pending;
}

std::optional<std::size_t> Binding::matched_peer() const {
  if (state() != BindingState::verified) return std::nullopt;
  return Guard::of(connection_.get())->matched_peer;
}

std::optional<Certificate> Binding::peer_certificate() const {
  if (state() != BindingState::verified) return std::nullopt;
  return MediaAccess::certificate_of(SSL_get0_peer_certificate(connection_.get()));
}

Result<SrtpKeys> Binding::srtp_keys() const {
  if (state() != BindingState::verified)
    return Error{Errc::unavailable, std::string("there are no keys: ").append(message(reason()))};
  return MediaAccess::export_keys(connection_.get());
}

}  // namespace sipauth::media
