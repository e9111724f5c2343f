#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "media/call/exchange.hpp"
#include "media/call/link.hpp"

// From a call's connections to our next SDP, and from an offer and its answer to the next
// connections (RFC 8842 §5, RFC 4145 §5). Both phones go by the same two bodies, so they agree.
namespace sipauth::detail {

struct Exchange {
  const Sdp& offer;
  const Sdp& answer;
  Sender offerer;
  PeerKeys keys;
};

/// Fails if the answer does not fit the offer.
Result<std::vector<Link>> links_after(std::span<const Link> before, const Exchange& exchange);

/// One for each media description, and none for those without TLS or DTLS.
using SdpLines = std::vector<std::optional<ConnectionLines>>;

/// `unique` is random, and any new tls-id starts with it.
SdpLines offer_lines(std::span<const Link> links, const Sdp& offer, std::string_view unique);
/// The answer in `exchange` is a draft of ours.
Result<SdpLines> answer_lines(std::span<const Link> links, const Exchange& exchange,
                              std::string_view unique);

}  // namespace sipauth::detail
