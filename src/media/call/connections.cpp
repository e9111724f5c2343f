#include "media/call/connections.hpp"

#include <algorithm>
#include <utility>

namespace sipauth::detail {
namespace {

using media::CallState;
using media::ConnectionStep;

// A signature covers the set of fingerprints, but not which stream has which. So any stream's will
// do, but no part of them, which might be the weakest.
bool has_stream_with(const Sdp* sdp, const media::Fingerprints& fingerprints) {
  for (std::size_t i = 0; sdp != nullptr && i < sdp->transports.size(); ++i) {
    if (sdp->description.media[i].is_live() &&
        sdp->transports[i].endpoint.fingerprints == fingerprints)
      return true;
  }
  return false;
}

bool may_open(const Link& link, CallState signatures, const Sdp* peer_signed) {
  if (peer_signed == nullptr) return signatures == CallState::unprotected;
  return link.terms.kind != LinkKind::plain &&
         has_stream_with(peer_signed, link.terms.theirs.fingerprints);
}

}  // namespace

Result<void> Connections::apply(const Exchange& exchange) {
  auto links = links_after(links_, exchange);
  if (!links) return links.error();
  links_ = std::move(*links);
  return {};
}

Link* Connections::open_link(unsigned id) {
  const auto found =
      std::ranges::find_if(links_, [&](const Link& one) { return one.is_open() && one.id == id; });
  return found != links_.end() ? &*found : nullptr;
}

bool Connections::on_connected(unsigned id, const media::Certificate& peer) {
  Link* link = open_link(id);
  if (link == nullptr || link->terms.kind == LinkKind::plain) return true;
  if (!match(peer, link->terms.theirs.fingerprints).matched()) return false;
  link->stage = Link::Stage::up;
  return true;
}

bool Connections::on_event(unsigned id, media::ConnectionEvent event) {
  Link* link = open_link(id);
  if (link == nullptr) return true;
  switch (event) {
    case media::ConnectionEvent::consent_lost: link->consent = Link::Consent::lost; return true;
    case media::ConnectionEvent::consent_regained:
      if (link->consent == Link::Consent::restarted) link->consent = Link::Consent::granted;
      return true;
    case media::ConnectionEvent::closed:
      // A plain one has no tls-id by which to ask for another.
      if (link->terms.kind == LinkKind::plain) break;
      link->stage = Link::Stage::closed;
      link->id = 0;
      return true;
    case media::ConnectionEvent::failed: break;
  }
  return false;
}

std::vector<ConnectionStep> Connections::report(CallState signatures, const Sdp* peer_signed) {
  std::vector<ConnectionStep> steps;
  const std::vector<unsigned> before = std::exchange(told_, {});
  for (const unsigned id : before) {
    if (open_link(id) == nullptr) steps.push_back({ConnectionStep::Action::close, id});
  }
  unsigned last_id = 0;
  for (Link& link : links_) {
    auto action = ConnectionStep::Action::keep;
    if (link.stage == Link::Stage::waiting && may_open(link, signatures, peer_signed)) {
      const bool is_plain = link.terms.kind == LinkKind::plain;
      action = is_plain ? ConnectionStep::Action::open_plain : ConnectionStep::Action::open;
      link.stage = is_plain ? Link::Stage::up : Link::Stage::opened;
      do link.id = ++last_id;
      while (std::ranges::count(before, link.id) != 0);
    }
    if (!link.is_open()) continue;
    told_.push_back(link.id);
    steps.push_back({action, link.id, link.streams, link.terms.role, link.terms.theirs.fingerprints,
                     link.is_usable() && signatures != CallState::pending});
  }
  return steps;
}

bool Connections::all_usable() const {
  return !links_.empty() && std::ranges::all_of(links_, &Link::is_usable);
}

bool Connections::must_reconnect() const {
  return std::ranges::any_of(links_, [](const Link& link) {
    return link.stage == Link::Stage::closed || link.consent == Link::Consent::lost;
  });
}

bool Connections::all_named_in(const Sdp* sdp, Endpoint LinkTerms::*side) const {
  return sdp != nullptr && std::ranges::all_of(links_, [&](const Link& link) {
           return has_stream_with(sdp, (link.terms.*side).fingerprints);
         });
}

}  // namespace sipauth::detail
