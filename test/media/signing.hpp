#pragma once

#include "sipauth/media/signer.hpp"
#include "sipauth/media/verifier.hpp"

namespace sipauth::media {

/// A request with SDP, which can be signed and verified.
struct Offer {
  Offer(const std::string& from, const std::string& to, const std::string& digit = "0")
      : headers{{"From", '<' + from + '>'}, {"To", '<' + to + '>'}},
        body("m=audio 9 UDP/TLS/RTP/SAVP 0\r\na=fingerprint:sha-256 0" + digit + "\r\n") {}

  Offer& signed_by(const Credential& credential, const Clock& clock = {}) {
    const std::vector<HeaderView> views(headers.begin(), headers.end());
    for (const Header& header :
         *Signer::create(credential, {.info = "https://example.com/c", .clock = clock})
              ->sign({views, body}))
      headers.push_back(header);
    return *this;
  }

  [[nodiscard]] IdentityVerdict judged(VerifierOptions options) const {
    const std::vector<HeaderView> views(headers.begin(), headers.end());
    return Verifier::create(std::move(options))->verify({views, body});
  }

  Headers headers;
  std::string body;
};

}  // namespace sipauth::media
