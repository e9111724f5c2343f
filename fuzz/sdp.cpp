#include "sipauth/media/sdp.hpp"

#include "sipauth/media/call.hpp"
#include "target.hpp"

namespace sipauth::fuzz {
namespace {

// The input is the peer's offer, and our draft of the answer and of the next offer.
void go_through_a_call(std::string_view input, const media::SessionDescription& sdp) {
  using namespace media;
  static const Verifier verifier = *Verifier::create({});
  Call call = *Call::create(
      {Side::callee, CallPolicy::opportunistic, std::vector<std::string>(1, "sip:a@x")});
  (void)call.on_received({"INVITE", 0, {}, input}, verifier);
  const auto answer = call.answer(input);
  if (!answer) return require_safe(answer.error().message);
  (void)call.on_sent({"INVITE", 200, {}, *answer});
  require(call.state() == CallState::unprotected, "our own answer is taken, and proves nothing");
  const auto offer = parse_sdp(*call.offer(input));
  require(offer ? offer->media.size() == sdp.media.size() &&
                      offer->all_fingerprints == sdp.all_fingerprints
                : offer.error().code == Errc::too_large,
          "a call changes no stream and no fingerprint");
}

}  // namespace

void run(std::string_view input) {
  const auto sdp = media::parse_sdp(input);
  if (!sdp) return require_safe(sdp.error().message);
  go_through_a_call(input, *sdp);
  for (const media::MediaDescription& offer : sdp->media) {
    for (const media::Fingerprint& fingerprint : offer.fingerprints) {
      require(std::ranges::binary_search(sdp->all_fingerprints, fingerprint),
              "every fingerprint in use is among all");
    }
    require(offer.connection != media::Connection::bundle_only || offer.port == 0,
            "only a stream without a port is bundle-only");
    require(!offer.is_protected() || !offer.fingerprints.empty(), "protection needs a fingerprint");
    media::MediaDescription answer = offer;
    if (offer.is_live()) answer.port = 9;
    answer.setup.reset();
    const auto text = write_answer(offer, answer);
    if (!text) continue;
    const auto again = media::parse_sdp(*text);
    require(again && again->media.size() == 1 && !again->has_key_line, "no value adds a line");
    const media::MediaDescription& read = again->media.front();
    require(read.fingerprints == offer.fingerprints && read.proto == offer.proto &&
                read.address == offer.address,
            "what is written parses back the same");
    require(!!who_connects(offer, read), "our answer fits the offer");
  }
}

}  // namespace sipauth::fuzz
