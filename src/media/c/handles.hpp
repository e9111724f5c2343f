#pragma once

#include "digest/c/values.hpp"
#include "sipauth/media.h"
#include "sipauth/media/credential.hpp"
#include "sipauth/media/verifier.hpp"

struct sipauth_string {
  std::string text;
};

struct sipauth_credential {
  sipauth::media::Credential credential;
};

struct sipauth_sdp {
  sipauth::media::SessionDescription sdp;
};

struct sipauth_verifier {
  sipauth::media::Verifier verifier;
};

struct sipauth_identity {
  explicit sipauth_identity(sipauth::media::IdentityVerdict given) : verdict(std::move(given)) {
    if (verdict.verified) sdp.sdp = verdict.verified->sdp;
  }

  sipauth::media::IdentityVerdict verdict;
  sipauth_sdp sdp;
};

namespace sipauth::bridge {

inline media::Certificate certificate_of(sipauth_str bytes) {
  return value_of(media::Certificate::parse(view(bytes)));
}

inline media::Fingerprints fingerprints_of(const sipauth_str* given, std::size_t count) {
  std::vector<media::Certificate> certificates;
  for (const sipauth_str bytes : array_of(given, count))
    certificates.push_back(certificate_of(bytes));
  return make_fingerprints(certificates);
}

inline const media::MediaDescription& media_at(const sipauth_sdp* sdp, std::size_t index) {
  if (index >= needed(sdp).sdp.media.size()) bad_argument("there is no such media description");
  return sdp->sdp.media[index];
}

inline media::FingerprintPolicy policy_of(sipauth_str hashes) {
  media::FingerprintPolicy policy;
  List(hashes, media::parse_fingerprint_hash).replace(policy.hashes);
  return policy;
}

inline media::PassportForm form_of(int compact) {
  return compact != 0 ? media::PassportForm::compact : media::PassportForm::full;
}

}  // namespace sipauth::bridge
