#include "sipauth/media/signer.hpp"

#include "base/ascii.hpp"
#include "base/uri.hpp"
#include "media/identity/authority.hpp"
#include "media/identity/es256.hpp"
#include "media/identity/passport.hpp"
#include "os/clock.hpp"

namespace sipauth::media {

struct Signer::State {
  Credential credential;
  SignerOptions options;
};

Signer::Signer(std::shared_ptr<const State> state) noexcept : state_(std::move(state)) {}

Result<Signer> Signer::create(Credential credential, SignerOptions options) {
  if (!detail::suits_es256(credential.certificate()))
    return Error{Errc::invalid_argument, "ES256 needs a P-256 key that may sign"};
  if (!detail::is_absolute_uri(options.info))
    return Error{
        Errc::invalid_argument,
        "info must be a URI with a scheme, in ASCII without blanks, quotes or angle brackets"};
  if (const auto checked = detail::check_freshness_option(options.freshness); !checked)
    return checked.error();
  return Signer(std::make_shared<State>(State{std::move(credential), std::move(options)}));
}

// The steps of RFC 8224 §6.1. The second, to authenticate the sender, is the application's.
Result<Headers> Signer::sign(const SipRequest& request, PassportForm form) const {
  const auto& [credential, options] = *state_;
  const auto facts = detail::read_facts(request);
  if (!facts) return facts.error();
  if (const auto secure = detail::check_secure(*facts); !secure) return secure.error();
  if (const auto streams = detail::check_protected(facts->sdp); !streams) return streams.error();
  if (!detail::speaks_for(credential.certificate(), facts->origin))
    return Error{Errc::invalid_argument, "the certificate does not speak for the party in From"};

  const auto now = std::chrono::floor<std::chrono::seconds>(detail::now(options.clock));
  const detail::Seconds date = facts->date.value_or(now);
  if (!detail::is_fresh(date, now, options.freshness))
    return Error{Errc::invalid_argument, "the request's Date is too far from now"};
  if (!detail::is_valid_at(credential.certificate(), now) ||
      !detail::is_valid_at(credential.certificate(), date))
    return Error{Errc::invalid_argument, "the certificate has expired, or is not yet valid"};

  const std::string text = detail::signing_input(
      {.info = options.info, .type = std::string(detail::msec)}, *facts, date);
  const auto signature = detail::sign_es256(credential, text);
  if (!signature) return signature.error();
  Headers headers;
  if (!facts->date) headers.push_back({"Date", detail::date_text(date)});
  headers.push_back({"Identity", detail::identity_header_value(
                                     detail::token_of(text, *signature, form), options.info)});
  if (headers.back().value.size() > detail::max_identity_header)
    return Error{Errc::too_large, "the Identity header would be longer than 64 KiB"};
  return headers;
}

}  // namespace sipauth::media
