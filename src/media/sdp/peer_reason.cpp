#include <array>

#include "sipauth/media/fingerprint.hpp"

namespace sipauth::media {
namespace {

struct PeerRow {
  std::string_view name;
  std::string_view message;
};

// In the order of PeerReason.
constexpr auto peer_rows = std::to_array<PeerRow>({
    {"matched", "the certificate matches a fingerprint"},
    {"mismatch", "the certificate matches no fingerprint under the most preferred hash"},
    {"no_fingerprint", "the media description has no fingerprint"},
    {"obsolete_hash", "the only known hashes are MD5 or MD2, which must not be used"},
    {"unknown_hash", "the fingerprints use only unknown hashes"},
    {"forbidden_hash", "the fingerprints use only hashes that the policy forbids"},
    {"awaiting_fingerprint", "the peer's fingerprints have yet to come"},
    {"awaiting_handshake", "the handshake is not done"},
    {"no_certificate", "the peer presented no certificate"},
    {"wrong_identity", "the certificate names neither the connection address nor the SDP's author"},
    {"weak_key", "the peer's key is too small"},
    {"null_cipher", "the cipher suite does not encrypt"},
    {"certificate_not_requested", "the server asked for no certificate that we have"},
    {"no_srtp_profile", "the peer has none of our SRTP profiles"},
    {"handshake_failed", "the handshake ended in a fatal alert"},
    {"aborted", "the connection ended in a fatal alert"},
});
static_assert(peer_rows.size() == static_cast<std::size_t>(PeerReason::aborted) + 1);

}  // namespace

std::string_view name(PeerReason reason) noexcept {
  return peer_rows[static_cast<std::size_t>(reason)].name;
}

std::string_view message(PeerReason reason) noexcept {
  return peer_rows[static_cast<std::size_t>(reason)].message;
}

}  // namespace sipauth::media
