#include "media/c/handles.hpp"

namespace sipauth::bridge {

static_assert(SIPAUTH_CACHE_CHANGED == static_cast<int>(media::CacheStatus::changed));

extern "C" {

SIPAUTH_API sipauth_str sipauth_string_text(const sipauth_string* string) {
  return str(string != nullptr ? std::string_view(string->text) : "");
}

SIPAUTH_API void sipauth_string_free(sipauth_string* string) { delete string; }

SIPAUTH_API sipauth_code sipauth_credential_generate(const sipauth_credential_options* options,
                                                     sipauth_credential** out,
                                                     sipauth_error* error) {
  return create(out, error, [&] {
    const sipauth_credential_options given = versioned(options);
    media::SelfSignedOptions wanted{std::string(view(given.uri)), std::string(view(given.address))};
    if (given.lifetime_s != 0) wanted.lifetime = std::chrono::seconds(given.lifetime_s);
    return value_of(media::Credential::generate(wanted));
  });
}

SIPAUTH_API sipauth_code sipauth_credential_anonymous(sipauth_credential** out,
                                                      sipauth_error* error) {
  return create(out, error, [] { return value_of(media::Credential::anonymous()); });
}

SIPAUTH_API sipauth_code sipauth_credential_parse(sipauth_str key, sipauth_str certificate,
                                                  sipauth_credential** out, sipauth_error* error) {
  return create(out, error,
                [&] { return value_of(media::Credential::parse(view(key), view(certificate))); });
}

SIPAUTH_API sipauth_code sipauth_credential_load(sipauth_str key_file, sipauth_str certificate_file,
                                                 sipauth_credential** out, sipauth_error* error) {
  return create(out, error, [&] {
    return value_of(media::Credential::load(path_of(key_file), path_of(certificate_file)));
  });
}

SIPAUTH_API sipauth_code sipauth_credential_save_new(const sipauth_credential* credential,
                                                     sipauth_str key_file,
                                                     sipauth_str certificate_file,
                                                     sipauth_error* error) {
  return guarded(error, [&] {
    value_of(needed(credential).credential.save_new(path_of(key_file), path_of(certificate_file)));
  });
}

SIPAUTH_API sipauth_str sipauth_credential_certificate(const sipauth_credential* credential) {
  return str(credential->credential.certificate().der());
}

SIPAUTH_API void sipauth_credential_free(sipauth_credential* credential) { delete credential; }

SIPAUTH_API sipauth_code sipauth_fingerprint_lines(const sipauth_str* certificates, size_t count,
                                                   sipauth_string** out, sipauth_error* error) {
  return create(out, error,
                [&] { return media::fingerprint_lines(fingerprints_of(certificates, count)); });
}

SIPAUTH_API sipauth_code sipauth_certificate_certifies(sipauth_str certificate, sipauth_str address,
                                                       sipauth_str uri, int* yes,
                                                       sipauth_error* error) {
  return guarded(error, [&] {
    needed(yes) = 0;
    *yes =
        certifies(certificate_of(certificate), {std::string(view(address)), std::string(view(uri))})
            ? 1
            : 0;
  });
}

SIPAUTH_API sipauth_code sipauth_certificate_names_another_party(sipauth_str certificate,
                                                                 sipauth_str address,
                                                                 sipauth_str uri, int* yes,
                                                                 sipauth_error* error) {
  return guarded(error, [&] {
    needed(yes) = 1;
    const media::SdpAuthor author{std::string(view(address)), std::string(view(uri))};
    *yes = names_another_party(certificate_of(certificate), author) ? 1 : 0;
  });
}

SIPAUTH_API sipauth_code sipauth_cache_party_for(sipauth_str file, sipauth_str uri,
                                                 sipauth_string** out, sipauth_error* error) {
  return create(out, error, [&] {
    return value_of(media::CertificateCache(path_of(file)).party_for(view(uri)));
  });
}

SIPAUTH_API sipauth_code sipauth_cache_check(sipauth_str file, sipauth_cache_action action,
                                             sipauth_str party, sipauth_str certificate,
                                             sipauth_cache_status* status, sipauth_error* error) {
  return guarded(error, [&] {
    needed(status) = SIPAUTH_CACHE_CHANGED;
    using Cache = media::CertificateCache;
    constexpr std::array actions = {&Cache::look_up, &Cache::observe, &Cache::replace};
    if (static_cast<std::size_t>(action) >= actions.size()) bad_argument("there is no such action");
    *status = static_cast<sipauth_cache_status>(value_of(std::invoke(
        actions[action], Cache(path_of(file)), view(party), certificate_of(certificate))));
  });
}

SIPAUTH_API sipauth_code sipauth_cache_forget(sipauth_str file, sipauth_str party,
                                              sipauth_error* error) {
  return guarded(error,
                 [&] { value_of(media::CertificateCache(path_of(file)).forget(view(party))); });
}
}
}  // namespace sipauth::bridge
