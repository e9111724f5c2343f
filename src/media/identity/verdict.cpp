#include "media/identity/verdict.hpp"

#include <array>

namespace sipauth {
namespace {

struct IdentityRow {
  std::string_view name;
  int status;
  int progress;
  std::string_view message;
};

// In the order of IdentityReason.
constexpr auto identity_rows = std::to_array<IdentityRow>({
    {"verified", 0, 99, "the signature is good"},
    {"no_identity", 428, 0, "there is no Identity header of a known type"},
    {"not_msec", 428, 98, "the PASSporT is not of the type msec"},
    {"credential_unavailable", 436, 1, "the certificate cannot be fetched from the info URI"},
    {"malformed", 438, 2, "the Identity header cannot be read"},
    {"unsupported_credential", 437, 3,
     "the credential is not for ES256 on P-256, or has claim constraints"},
    {"untrusted_credential", 437, 4, "the certificate is not trusted"},
    {"not_authoritative", 437, 5, "the certificate does not speak for the party in From"},
    {"stale_date", 403, 6, "the Date or the iat is too far from now"},
    {"expired_credential", 437, 7, "a certificate has expired, or is not yet valid"},
    {"insecure_sdp", 438, 8, "the SDP does not secure its media"},
    {"claims_differ", 438, 9, "the request is not what was signed"},
    {"bad_signature", 438, 10, "the signature is wrong: another key, or a changed request"},
    {"changed_credential", 437, 11, "this party has signed with another certificate before"},
    {"cache_failed", 437, 12, "the certificate cache cannot be used"},
    {"unprotected_stream", 488, 13, "a stream is not protected"},
});
static_assert(identity_rows.size() ==
              static_cast<std::size_t>(media::IdentityReason::unprotected_stream) + 1);

}  // namespace

media::IdentityVerdict detail::verdict_of(media::IdentityReason reason, std::string_view message) {
  const IdentityRow& row = identity_rows[static_cast<std::size_t>(reason)];
  return {reason, row.status, std::string(message.empty() ? row.message : message)};
}

int detail::progress_of(media::IdentityReason reason) {
  return identity_rows[static_cast<std::size_t>(reason)].progress;
}

std::string_view media::name(IdentityReason reason) noexcept {
  return identity_rows[static_cast<std::size_t>(reason)].name;
}

std::string_view media::name(Trust trust) noexcept {
  constexpr std::array names = {"authority", "pinned", "first_use", "remembered", "anonymous"};
  return names[static_cast<std::size_t>(trust)];
}

// RFC 8224 §6.2.2.
std::string_view media::identity_phrase(int status) noexcept {
  switch (status) {
    case 403: return "Stale Date";
    case 428: return "Use Identity Header";
    case 436: return "Bad Identity Info";
    case 437: return "Unsupported Credential";
    case 438: return "Invalid Identity Header";
    case 488: return "Not Acceptable Here";
    default: return "";
  }
}

}  // namespace sipauth
