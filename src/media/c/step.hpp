#pragma once

#include <optional>
#include <vector>

#include "media/c/handles.hpp"
#include "sipauth/media/step.hpp"

namespace sipauth::bridge {

/// A step, with all that its C form points to.
class HeldStep {
 public:
  explicit HeldStep(media::MediaStep step);
  HeldStep(const HeldStep&) = delete;
  HeldStep& operator=(const HeldStep&) = delete;

  [[nodiscard]] const sipauth_media_step& view() const noexcept { return view_; }

 private:
  media::MediaStep step_;
  std::optional<sipauth_identity> verdict_;
  // These have one media description, peer, step and pointer for each connection.
  sipauth_sdp fingerprints_;
  std::vector<sipauth_peer> peers_;
  std::vector<sipauth_connection_step> connections_;
  std::vector<const sipauth_connection_step*> pointers_;
  sipauth_media_step view_{};
};

}  // namespace sipauth::bridge
