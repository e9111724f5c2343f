#include "sipauth/media/binding.hpp"

#include "media/c/handles.hpp"

struct sipauth_binding {
  sipauth::media::Binding binding;
  std::optional<sipauth::media::SrtpKeys> keys{};
};

namespace sipauth::bridge {

static_assert(SIPAUTH_BINDING_FAILED == static_cast<int>(media::BindingState::failed));

extern "C" {

SIPAUTH_API sipauth_code sipauth_binding_new(struct ssl_st* connection,
                                             const sipauth_binding_options* options,
                                             sipauth_binding** out, sipauth_error* error) {
  return create(out, error, [&] {
    const sipauth_binding_options given = versioned(options);
    media::BindingOptions wanted{.policy = policy_of(given.hashes)};
    if (given.credential != nullptr) wanted.credential = given.credential->credential;
    if (given.peer_sdp != nullptr)
      wanted.fingerprints = media_at(given.peer_sdp, given.index).fingerprints;
    if (given.author_address.size != 0 || given.author_uri.size != 0)
      wanted.author = {std::string(view(given.author_address)),
                       std::string(view(given.author_uri))};
    List(given.srtp_profiles, media::parse_srtp_profile).replace(wanted.srtp_profiles);
    return value_of(media::Binding::attach(connection, std::move(wanted)));
  });
}

SIPAUTH_API sipauth_code sipauth_binding_set_fingerprints(sipauth_binding* binding,
                                                          const sipauth_sdp* peer_sdp, size_t index,
                                                          sipauth_error* error) {
  return guarded(error, [&] {
    needed(binding).binding.set_fingerprints(media_at(peer_sdp, index).fingerprints);
  });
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
