#pragma once

#include <optional>

#include "media/identity/date.hpp"
#include "sipauth/media/identity.hpp"
#include "sipauth/media/sdp.hpp"

namespace sipauth::detail {

/// What a PASSporT is made from, or held against (RFC 8224 §4.1).
struct RequestFacts {
  media::Identity origin;
  media::Identity destination;
  std::optional<Seconds> date;
  media::SessionDescription sdp;
};

/// A header that appears twice is an error, since another reader might take the other.
Result<RequestFacts> read_facts(const media::SipRequest& request);

/// RFC 8862 §3 and §4.
Result<void> check_secure(const media::SessionDescription& sdp);

/// Fails unless every live stream is protected. The proto is not signed, so a relay could turn a
/// stream into plain RTP beside its fingerprint.
Result<void> check_protected(const media::SessionDescription& sdp);

Result<void> check_freshness_option(std::chrono::seconds freshness);

}  // namespace sipauth::detail
