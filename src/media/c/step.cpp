#include "media/c/step.hpp"

namespace sipauth::bridge {

static_assert(SIPAUTH_MEDIA_RECONNECT == static_cast<int>(media::MediaStep::Action::reconnect) &&
              SIPAUTH_CONNECTION_CLOSE == static_cast<int>(media::ConnectionStep::Action::close));

HeldStep::HeldStep(media::MediaStep step)
    : step_(std::move(step)),
      peers_(step_.connections.size()),
      connections_(step_.connections.size()) {
  if (step_.verdict) verdict_.emplace(*step_.verdict);
  for (std::size_t i = 0; i < connections_.size(); ++i) {
    const media::ConnectionStep& one = step_.connections[i];
    fingerprints_.sdp.media.push_back({.fingerprints = one.fingerprints});
    peers_[i] = {sizeof(sipauth_peer), &fingerprints_, i, 0, {}};
    connections_[i] = {
        static_cast<sipauth_connection_action>(one.action),
        one.id,
        one.streams.data(),
        one.streams.size(),
        one.role == media::Setup::active ? SIPAUTH_SETUP_ACTIVE : SIPAUTH_SETUP_PASSIVE,
        &peers_[i],
        one.may_send ? 1 : 0};
    pointers_.push_back(&connections_[i]);
  }
  view_ = {static_cast<sipauth_media_action>(step_.action),
           step_.status,
           step_.phrase.data(),
           pointers_.data(),
           pointers_.size(),
           step_.timer ? static_cast<std::int32_t>(step_.timer->count()) : -1,
           step_.hold_2xx ? 1 : 0,
           verdict_ ? &*verdict_ : nullptr};
}

}  // namespace sipauth::bridge
