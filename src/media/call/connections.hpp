#pragma once

#include <vector>

#include "media/call/negotiation.hpp"
#include "sipauth/media/call.hpp"

namespace sipauth::detail {

/// The media connections of a call, and what the application has been told of them.
class Connections {
 public:
  /// After an error, they are as they were.
  Result<void> apply(const Exchange& exchange);
  void drop_all() { links_.clear(); }

  /// Each is false if the call cannot go on. An id that is not in use changes nothing.
  [[nodiscard]] bool on_connected(unsigned id, const media::Certificate& peer);
  [[nodiscard]] bool on_event(unsigned id, media::ConnectionEvent event);

  /// Opens those that may be opened now, and says what has changed since the last time.
  /// `peer_signed` is the SDP that the peer signed last, or null.
  std::vector<media::ConnectionStep> report(media::CallState signatures, const Sdp* peer_signed);

  [[nodiscard]] std::span<const Link> links() const { return links_; }
  /// There is one at least, and each is up and has consent.
  [[nodiscard]] bool all_usable() const;
  /// Only an offer from a new transport can bring one of them back.
  [[nodiscard]] bool must_reconnect() const;
  /// Whether that SDP has the fingerprints of this side of every connection.
  [[nodiscard]] bool all_named_in(const Sdp* sdp, Endpoint LinkTerms::*side) const;

  bool operator==(const Connections&) const = default;

 private:
  Link* open_link(unsigned id);

  std::vector<Link> links_;
  /// The ids that were in use after the last report.
  std::vector<unsigned> told_;
};

}  // namespace sipauth::detail
