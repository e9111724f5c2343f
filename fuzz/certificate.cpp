#include "media/identity/authority.hpp"
#include "media/identity/es256.hpp"
#include "sipauth/media/fingerprint.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

// Our readers of names and number lists, on whatever OpenSSL takes for a certificate.
void run(std::string_view input) {
  const auto certificate = media::Certificate::parse(input);
  require(ERR_peek_error() == 0, "OpenSSL's error queue stays clean");
  if (!certificate) return;
  require(match(*certificate, media::make_fingerprints({&*certificate, 1})).matched(),
          "a certificate matches its fingerprints");
  for (const char* uri : {"tel:+12155550105", "sip:bob@example.com"})
    (void)detail::speaks_for(*certificate, *media::canonical_identity(uri));
  (void)certifies(*certificate, {"example.com", "sip:alice@example.com"});
  (void)detail::suits_es256(*certificate);
  (void)detail::is_valid_at(*certificate, {});
  require(ERR_peek_error() == 0, "OpenSSL's error queue stays clean");
}

}  // namespace sipauth::fuzz
