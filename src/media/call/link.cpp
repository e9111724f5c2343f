#include "media/call/link.hpp"

#include <utility>

#include "base/ascii.hpp"

namespace sipauth::detail {
namespace {

// An old way to put a call on hold (RFC 3264 §8.4).
bool is_nowhere(const Endpoint& end) { return end.address == "0.0.0.0"; }

// With ICE, all candidates are one transport (RFC 8842 §6).
bool has_moved(const Endpoint& before, const Endpoint& now) {
  if (!now.ice_ufrag.empty() || is_nowhere(before) || is_nowhere(now)) return false;
  return before.address != now.address || before.port != now.port;
}

bool has_new_tls_id(const Endpoint& before, const Endpoint& now) {
  return !before.tls_id.empty() && !now.tls_id.empty() && before.tls_id != now.tls_id;
}

}  // namespace

bool Link::is_replaced_by(const LinkTerms& next, PeerKeys keys) const {
  if (next.kind != terms.kind) return true;
  if (next.kind == LinkKind::plain) return false;
  if (next.role != terms.role || next.ours.fingerprints != terms.ours.fingerprints ||
      has_new_tls_id(terms.ours, next.ours) || has_new_tls_id(terms.theirs, next.theirs))
    return true;
  // Our first tls-id, which we made because the connection was closed.
  if (stage == Stage::closed && terms.ours.tls_id.empty() && !next.ours.tls_id.empty()) return true;
  // A peer that has tls-id says by that when it has new keys.
  const bool has_ids = !next.ours.tls_id.empty() && !next.theirs.tls_id.empty();
  if (stage != Stage::waiting && next.theirs.fingerprints != terms.theirs.fingerprints &&
      (keys == PeerKeys::believed || !has_ids))
    return true;
  return next.kind == LinkKind::dtls && !has_ids &&
         (has_moved(terms.ours, next.ours) || has_moved(terms.theirs, next.theirs));
}

Link Link::under(LinkTerms next, PeerKeys keys, bool is_new) const {
  // RFC 7675 §5.1: consent cannot come back under the same ICE credentials.
  const bool has_restarted =
      next.ours.ice_ufrag != terms.ours.ice_ufrag || has_moved(terms.ours, next.ours);
  const bool is_replaced = is_new || is_replaced_by(next, keys);
  if (!is_replaced && next.ours.tls_id.empty()) next.ours.tls_id = terms.ours.tls_id;
  if (!is_replaced && next.theirs.tls_id.empty()) next.theirs.tls_id = terms.theirs.tls_id;
  // One that is yet to be opened has no id by which to report consent. Its handshake will show it.
  if (is_replaced || stage == Stage::waiting) {
    const bool is_lost = consent == Consent::lost && !has_restarted;
    return {.terms = std::move(next), .consent = is_lost ? Consent::lost : Consent::granted};
  }
  next.theirs.fingerprints = terms.theirs.fingerprints;
  return {.terms = std::move(next),
          .stage = stage,
          .consent = consent == Consent::lost && has_restarted ? Consent::restarted : consent,
          .id = id};
}

// Over ICE, or under DTLS, a TCP connection may come and go while the association stays.
LinkKind kind_of(const Sdp& sdp, std::size_t stream) {
  const media::MediaDescription& media = sdp.description.media[stream];
  if (!media.is_protected()) return LinkKind::plain;
  const bool is_tls = runs_on_tcp(media) && sdp.transports[stream].endpoint.ice_ufrag.empty() &&
                      lower_case(media.proto).find("/dtls") == npos;
  return is_tls ? LinkKind::tls : LinkKind::dtls;
}

}  // namespace sipauth::detail
