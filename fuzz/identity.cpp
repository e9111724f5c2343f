#include "base/message.hpp"
#include "sipauth/media/signer.hpp"
#include "sipauth/media/verifier.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  using namespace media;
  static const Credential credential =
      *Credential::generate({.address = "example.com", .clock = fixed_time});
  static const Signer signer =
      *Signer::create(credential, {.info = "https://example.com/c", .clock = fixed_time});
  static const Verifier verifier =
      *Verifier::create({.pinned = {{"*", credential.certificate()}}, .clock = fixed_time});

  const auto form = input.size() % 2 == 0 ? PassportForm::full : PassportForm::compact;
  auto request = detail::parse_message(input, detail::Origin::saved);
  if (!request) return;
  const IdentityVerdict verdict = verifier.verify({request->headers, request->body});
  require(!verdict.verified && verdict.status != 0, "what we did not sign is refused");
  require_safe(verdict.message);

  const auto added = signer.sign({request->headers, request->body}, form);
  if (!added || request->headers.size() >= 16) return;
  require_safe(*added);
  request->headers.insert(request->headers.end(), added->begin(), added->end());
  const auto verified = verifier.verify({request->headers, request->body}).verified;
  require(verified.has_value(), "what we sign verifies");
  if (verified && verified->sdp.media.empty()) {
    const std::string with_media =
        std::string(request->body) +
        "\nv=0\nm=audio 9 UDP/TLS/RTP/SAVP 0\na=fingerprint:sha-256 AB\n";
    const auto changed = verifier.verify({request->headers, with_media}).verified;
    return require(!changed || changed->sdp.media.empty(),
                   "a signature over no media vouches for none");
  }
  const std::string type = detail::unfold(request->find("Content-Type").value_or(""));
  const std::string_view sdp = *sdp_part(type, request->body);
  std::string changed(request->body);
  changed.insert(
      static_cast<std::size_t>(sdp.data() - request->body.data()) + sdp.size(),
      "\na=fingerprint:x-" + std::to_string(std::hash<std::string_view>()(input)) + " 00");
  require(!verifier.verify({request->headers, changed}).verified,
          "an added fingerprint is refused");
}

}  // namespace sipauth::fuzz
