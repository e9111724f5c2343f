#include "media/c/handles.hpp"
#include "sipauth/media/signer.hpp"

struct sipauth_signer {
  sipauth::media::Signer signer;
};

namespace sipauth::bridge {
namespace {

// A request whose header views are kept in `storage`.
media::SipRequest sip_request_of(const sipauth_request* given, std::vector<HeaderView>& storage) {
  const sipauth_request request = versioned(given);
  storage = views_of(request.headers, request.header_count);
  return {storage, view(request.body)};
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_signer_new(const sipauth_signer_options* options,
                                            sipauth_signer** out, sipauth_error* error) {
  return create(out, error, [&] {
    const sipauth_signer_options given = versioned(options);
    media::SignerOptions wanted{std::string(view(given.info))};
    if (given.freshness_s != 0) wanted.freshness = std::chrono::seconds(given.freshness_s);
    return value_of(media::Signer::create(needed(given.credential).credential, std::move(wanted)));
  });
}

SIPAUTH_API sipauth_code sipauth_signer_sign(const sipauth_signer* signer,
                                             const sipauth_request* request, int compact,
                                             sipauth_headers** out, sipauth_error* error) {
  return create(out, error, [&] {
    std::vector<HeaderView> storage;
    return value_of(needed(signer).signer.sign(sip_request_of(request, storage), form_of(compact)));
  });
}

SIPAUTH_API void sipauth_signer_free(sipauth_signer* signer) { delete signer; }

SIPAUTH_API sipauth_code sipauth_verifier_new(const sipauth_verifier_options* options,
                                              sipauth_verifier** out, sipauth_error* error) {
  return create(out, error, [&] {
    const sipauth_verifier_options given = versioned(options);
    media::VerifierOptions wanted{.accept_anonymous = given.accept_anonymous != 0,
                                  .require_identity = given.identity_optional == 0};
    for (const sipauth_pin& pin : array_of(given.pinned, given.pin_count))
      wanted.pinned.push_back({std::string(view(pin.uri)), certificate_of(pin.certificate)});
    if (given.authorities.size != 0)
      wanted.authorities = value_of(media::Certificate::parse_all(view(given.authorities)));
    if (given.first_use_file.size != 0) wanted.first_use.emplace(path_of(given.first_use_file));
    if (given.freshness_s != 0) wanted.freshness = std::chrono::seconds(given.freshness_s);
    if (given.fetch != nullptr) {
      wanted.fetch = [fetch = given.fetch, context = given.context](std::string_view info) {
        return Result(std::string(view(fetch(context, str(info)))));
      };
    }
    return value_of(media::Verifier::create(std::move(wanted)));
  });
}

SIPAUTH_API void sipauth_verifier_free(sipauth_verifier* verifier) { delete verifier; }

SIPAUTH_API sipauth_code sipauth_verifier_verify(const sipauth_verifier* verifier,
                                                 const sipauth_request* request,
                                                 sipauth_identity** out, sipauth_error* error) {
  return create(out, error, [&] {
    std::vector<HeaderView> storage;
    return needed(verifier).verifier.verify(sip_request_of(request, storage));
  });
}

SIPAUTH_API int sipauth_identity_status(const sipauth_identity* verdict) {
  return verdict->verdict.status;
}

SIPAUTH_API const char* sipauth_identity_reason(const sipauth_identity* verdict) {
  return name(verdict->verdict.reason).data();
}

SIPAUTH_API sipauth_str sipauth_identity_message(const sipauth_identity* verdict) {
  return str(verdict->verdict.message);
}

SIPAUTH_API const sipauth_sdp* sipauth_identity_sdp(const sipauth_identity* verdict) {
  return verdict->verdict.verified ? &verdict->sdp : nullptr;
}

SIPAUTH_API const char* sipauth_identity_trust(const sipauth_identity* verdict) {
  const auto& verified = verdict->verdict.verified;
  return verified ? name(verified->trust).data() : "";
}

SIPAUTH_API sipauth_str sipauth_identity_origin(const sipauth_identity* verdict) {
  const auto& verified = verdict->verdict.verified;
  return verified ? str(verified->origin.value) : str("");
}

SIPAUTH_API sipauth_str sipauth_identity_destination(const sipauth_identity* verdict) {
  const auto& verified = verdict->verdict.verified;
  return verified ? str(verified->destination.value) : str("");
}

SIPAUTH_API sipauth_str sipauth_identity_certificate(const sipauth_identity* verdict) {
  const media::IdentityVerdict& held = verdict->verdict;
  if (held.verified) return str(held.verified->certificate.der());
  return str(held.change ? held.change->certificate.der() : "");
}

SIPAUTH_API sipauth_str sipauth_identity_changed_party(const sipauth_identity* verdict) {
  const auto& change = verdict->verdict.change;
  return change ? str(change->party) : str("");
}

SIPAUTH_API int sipauth_identity_signed_by_domain(const sipauth_identity* verdict) {
  const auto& verified = verdict->verdict.verified;
  return verified && verified->signed_by_domain ? 1 : 0;
}

SIPAUTH_API const char* sipauth_identity_phrase(int status) {
  return media::identity_phrase(status).data();
}

SIPAUTH_API void sipauth_identity_free(sipauth_identity* verdict) { delete verdict; }
}
}  // namespace sipauth::bridge
