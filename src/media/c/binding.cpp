#include "sipauth/media/binding.hpp"

#include "media/c/handles.hpp"
#include "media/tls/guard.hpp"

struct sipauth_binding {
  sipauth::media::Binding binding;
  std::optional<sipauth::media::SrtpKeys> keys{};
};

namespace sipauth::bridge {

static_assert(SIPAUTH_BINDING_FAILED == static_cast<int>(media::BindingState::failed));

namespace {

std::vector<media::ExpectedPeer> peers_of(const sipauth_peer* const* given, std::size_t count) {
  std::vector<media::ExpectedPeer> peers;
  for (const sipauth_peer* pointer : array_of(given, count)) {
    const sipauth_peer peer = versioned(pointer);
    const media::MediaDescription& description = media_at(peer.sdp, peer.index);
    peers.push_back({description.fingerprints});
    if (peer.unprotected != 0)
      peers.back().author = {description.address, std::string(view(peer.uri))};
  }
  return peers;
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_binding_new(struct ssl_st* connection,
                                             const sipauth_binding_options* options,
                                             sipauth_binding** out, sipauth_error* error) {
  // Before anything can fail, as in Binding::attach.
  const sipauth_code shut = guarded(error, [&] {
    if (connection != nullptr) detail::Guard::shut_out(connection);
  });
  if (out != nullptr) *out = nullptr;
  if (shut != SIPAUTH_OK) return shut;
  return create(out, error, [&] {
    const sipauth_binding_options given = versioned(options);
    media::BindingOptions wanted{.policy = policy_of(given.hashes)};
    if (given.credential != nullptr) wanted.credential = given.credential->credential;
    wanted.peers = peers_of(given.peers, given.peer_count);
    List(given.srtp_profiles, media::parse_srtp_profile).replace(wanted.srtp_profiles);
    return value_of(media::Binding::attach(connection, std::move(wanted)));
  });
}

SIPAUTH_API sipauth_code sipauth_binding_expect(sipauth_binding* binding,
                                                const sipauth_peer* const* peers, size_t count,
                                                sipauth_error* error) {
  return guarded(error, [&] { needed(binding).binding.expect(peers_of(peers, count)); });
}

SIPAUTH_API ptrdiff_t sipauth_binding_matched_peer(const sipauth_binding* binding) {
  const auto place = binding->binding.matched_peer();
  return place ? static_cast<ptrdiff_t>(*place) : -1;
}

SIPAUTH_API sipauth_setup sipauth_binding_setup(const sipauth_binding* binding) {
  return binding->binding.setup() == media::Setup::active ? SIPAUTH_SETUP_ACTIVE
                                                          : SIPAUTH_SETUP_PASSIVE;
}

SIPAUTH_API sipauth_binding_state sipauth_binding_get_state(const sipauth_binding* binding) {
  return static_cast<sipauth_binding_state>(binding->binding.state());
}

SIPAUTH_API const char* sipauth_binding_reason(const sipauth_binding* binding) {
  return name(binding->binding.reason()).data();
}

SIPAUTH_API sipauth_code sipauth_binding_peer_certificate(const sipauth_binding* binding,
                                                          sipauth_string** out,
                                                          sipauth_error* error) {
  return create(out, error, [&] {
    const auto certificate = needed(binding).binding.peer_certificate();
    if (!certificate)
      throw Refused{{Errc::unavailable, std::string(message(binding->binding.reason()))}};
    return std::string(certificate->der());
  });
}

SIPAUTH_API sipauth_code sipauth_binding_srtp_keys(sipauth_binding* binding,
                                                   sipauth_srtp_keys* keys, sipauth_error* error) {
  return guarded(error, [&] {
    const std::size_t size = versioned(keys).struct_size;
    const media::SrtpKeys& held =
        needed(binding).keys.emplace(value_of(needed(binding).binding.srtp_keys()));
    *keys = {size,
             static_cast<int>(held.profile()),
             held.sending().data(),
             held.receiving().data(),
             held.key_size(),
             held.sending().size() - held.key_size()};
  });
}

SIPAUTH_API void sipauth_binding_free(sipauth_binding* binding) { delete binding; }
}
}  // namespace sipauth::bridge
