#include "media/identity/passport.hpp"

#include "media/identity/es256.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

// The input is a Date, a URI, the JSON of the header and that of the claims. They are encoded
// here, since no fuzzer gets far through base64.
void run(std::string_view input) {
  if (const auto date = detail::parse_date(field(input)))
    require(detail::parse_date(detail::date_text(*date)) == date, "a date parses back the same");
  const auto origin = media::canonical_identity(field(input));
  if (!origin) return;
  require(origin->kind == media::Identity::Kind::number ||
              *media::canonical_identity(origin->value) == *origin,
          "a canonical form is its own");

  const auto encoded = [](const std::string& json) {
    return detail::token_of("", json, media::PassportForm::full).substr(1);
  };
  const std::string header_part = encoded(field(input));
  const std::string text = header_part + '.' + encoded(std::string(input));
  const detail::IdentityHeader header{
      .token =
          detail::token_of(text, std::string(detail::es256_size, 's'), media::PassportForm::full),
      .info = "x:y",
      .type = "msec"};
  const detail::RequestFacts facts{
      *origin, *origin, {}, true, *media::parse_sdp("a=fingerprint:sha-256 AB")};
  const auto passport = read_passport(header, facts, {});
  if (!passport) return require_safe(passport.error().message);
  require(text == "." || passport->signed_text == text,
          "the signature is checked over the bytes received");
}

}  // namespace sipauth::fuzz
