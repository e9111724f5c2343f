#pragma once

#include <optional>

#include "media/identity/date.hpp"
#include "media/sdp/transport.hpp"
#include "sipauth/media/identity.hpp"

namespace sipauth::detail {

/// What a PASSporT is made from, or held against (RFC 8224 §4.1).
struct RequestFacts {
  media::Identity origin;
  media::Identity destination;
  std::optional<Seconds> date;
  bool has_sdp;
  /// Empty if it has none.
  media::SessionDescription sdp;
};

/// The SDP of a request or a response. None if its body is empty, or is plainly something else.
Result<std::optional<Sdp>> sdp_of(const media::SipRequest& message);

/// A header that appears twice is an error, since another reader might take the other.
Result<RequestFacts> read_facts(const media::SipRequest& request);

/// RFC 8862 §3.
Result<void> check_no_keys(const media::SessionDescription& sdp);

/// RFC 8862 §3 and §4. A request without SDP passes (RFC 8224 §4.1).
Result<void> check_secure(const RequestFacts& facts);

/// Fails unless every live stream is protected. The proto is not signed, so a relay could turn a
/// stream into plain RTP beside its fingerprint.
Result<void> check_protected(const media::SessionDescription& sdp);

Result<void> check_freshness_option(std::chrono::seconds freshness);

}  // namespace sipauth::detail
