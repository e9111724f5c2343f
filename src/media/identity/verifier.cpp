#include "sipauth/media/verifier.hpp"

#include <algorithm>

#include "base/message.hpp"
#include "base/uri.hpp"
#include "media/identity/authority.hpp"
#include "media/identity/canonical.hpp"
#include "media/identity/es256.hpp"
#include "media/identity/passport.hpp"
#include "media/identity/verdict.hpp"
#include "os/clock.hpp"

namespace sipauth::media {
namespace {

using detail::verdict_of;
using Why = IdentityReason;

void keep_better(std::optional<IdentityVerdict>& best, IdentityVerdict other) {
  if (!best || detail::progress_of(other.reason) > detail::progress_of(best->reason))
    best = std::move(other);
}

constexpr std::string_view everyone = "*";

// Steps 3 to 5 of RFC 8224 §6.2, for one header that could be read.
struct Examination {
  const VerifierOptions& options;
  const detail::Authorities& authorities;
  const detail::RequestFacts& facts;
  const detail::IdentityHeader& header;
  const detail::Passport& passport;
  detail::Seconds date;
  detail::Seconds now;
  /// Who has signed in this dialog before, or null.
  const VerifiedIdentity* known;

  [[nodiscard]] IdentityVerdict run() const {
    if (header.algorithm != detail::es256) return verdict_of(Why::unsupported_credential);
    std::optional<IdentityVerdict> best;
    const std::string party = detail::party_of(facts.origin);
    const bool has_own_pin = std::ranges::count(options.pinned, party, &Pin::uri) != 0;
    for (const Pin& pin : options.pinned) {
      if (pin.uri != (has_own_pin ? std::string_view(party) : everyone)) continue;
      if (detail::speaks_for(pin.certificate, facts.origin)) {
        keep_better(best, check(pin.certificate, Trust::pinned));
      } else if (has_own_pin) {
        keep_better(best, verdict_of(Why::not_authoritative));
      }
    }
    if (best) return *best;
    if (known != nullptr && detail::party_of(known->origin) == party) {
      // If that fails and the host is down, its fault is the one to tell.
      best = check(known->certificate, known->trust);
      if (best->verified || !options.fetch) return *best;
    }
    if (!options.fetch)
      return verdict_of(options.pinned.empty() ? Why::credential_unavailable
                                               : Why::not_authoritative);
    IdentityVerdict fetched = check_fetched(party);
    return best && fetched.reason == Why::credential_unavailable ? *best : fetched;
  }

  [[nodiscard]] IdentityVerdict check_fetched(const std::string& party) const {
    const auto bytes = options.fetch(header.info);
    const auto chain = bytes ? Certificate::parse_all(*bytes) : bytes.error();
    if (!chain) return verdict_of(Why::credential_unavailable);
    const Certificate& own = chain->front();
    if (!detail::speaks_for(own, facts.origin)) return verdict_of(Why::not_authoritative);

    switch (authorities.back(*chain, facts.origin, now)) {
      case detail::Authorities::Backing::good: return check_backed(own, party);
      case detail::Authorities::Backing::not_for_this_number:
        return verdict_of(Why::not_authoritative);
      case detail::Authorities::Backing::expired: return verdict_of(Why::expired_credential);
      case detail::Authorities::Backing::none: break;
    }
    // All anonymous callers share one name, so there is nothing to remember.
    if (party == detail::anonymous_uri)
      return options.accept_anonymous ? check(own, Trust::anonymous)
                                      : verdict_of(Why::untrusted_credential);
    return options.first_use ? check_first_use(own, party, *options.first_use)
                             : verdict_of(Why::untrusted_credential);
  }

  [[nodiscard]] IdentityVerdict check_backed(const Certificate& own,
                                             const std::string& party) const {
    IdentityVerdict verdict = check(own, Trust::authority);
    // Or a stranger could later pass for this party on first use.
    const bool is_own = verdict.verified && !verdict.verified->signed_by_domain;
    const auto stored =
        is_own && options.first_use ? options.first_use->observe(party, own) : CacheStatus::known;
    return stored ? verdict : verdict_of(Why::cache_failed, stored.error().message);
  }

  // The cache is touched last, so that only a good signature can fill it.
  [[nodiscard]] IdentityVerdict check_first_use(const Certificate& own, const std::string& party,
                                                const CertificateCache& cache) const {
    IdentityVerdict verdict = check(own, Trust::first_use);
    if (!verdict.verified) return verdict;
    const auto status = cache.observe(party, own);
    if (!status) return verdict_of(Why::cache_failed, status.error().message);
    if (*status == CacheStatus::known) verdict.verified->trust = Trust::remembered;
    if (*status == CacheStatus::changed) {
      verdict = verdict_of(Why::changed_credential);
      verdict.change = {party, own};
    }
    return verdict;
  }

  [[nodiscard]] IdentityVerdict check(const Certificate& certificate, Trust trust) const {
    if (!detail::suits_es256(certificate) || detail::constrains_claims(certificate))
      return verdict_of(Why::unsupported_credential);
    for (const detail::Seconds time : {date, passport.issued}) {
      if (!detail::is_fresh(time, now, options.freshness)) return verdict_of(Why::stale_date);
    }
    for (const detail::Seconds time : {date, passport.issued, now}) {
      if (!detail::is_valid_at(certificate, time)) return verdict_of(Why::expired_credential);
    }
    if (const auto secure = detail::check_secure(facts); header.type && !secure)
      return verdict_of(Why::insecure_sdp, secure.error().message);
    if (passport.difference != nullptr) return verdict_of(Why::claims_differ, passport.difference);
    if (!detail::verify_es256(certificate, passport.signed_text, passport.signature))
      return verdict_of(Why::bad_signature);
    if (!header.type) return verdict_of(Why::not_msec);
    // The Identity is good, and a 438 would make the sender end its call (RFC 8862 §4.3).
    if (const auto streams = detail::check_protected(facts.sdp); !streams)
      return verdict_of(Why::unprotected_stream, streams.error().message);
    IdentityVerdict verdict = verdict_of(Why::verified);
    verdict.verified = VerifiedIdentity{facts.origin,
                                        facts.destination,
                                        trust,
                                        certificate,
                                        !detail::is_partys_own(certificate, facts.origin),
                                        facts.sdp};
    return verdict;
  }
};

}  // namespace

struct Verifier::State {
  explicit State(VerifierOptions given)
      : options(std::move(given)), authorities(options.authorities) {}

  [[nodiscard]] IdentityVerdict verify(const SipRequest& request,
                                       const VerifiedIdentity* known) const {
    constexpr std::size_t most_headers = 16;
    std::vector<detail::IdentityHeader> headers;
    std::size_t count = 0;
    for (const HeaderView& view : request.headers) {
      if (!detail::is_header(view.name, "Identity")) continue;
      if (++count > most_headers)
        return verdict_of(Why::malformed, "there are more than 16 Identity headers");
      detail::IdentityHeader header = detail::parse_identity_header(view.value);
      // Step 1: other types are ignored.
      if (!header.type || header.type == detail::msec) headers.push_back(std::move(header));
    }
    // RFC 8862 §4.4: where msec is claimed, nothing else can make up for its failure.
    const auto has_type = [](const detail::IdentityHeader& header) {
      return header.type.has_value();
    };
    if (std::ranges::any_of(headers, has_type)) {
      std::erase_if(headers, std::not_fn(has_type));
    } else if (!options.require_identity) {
      IdentityVerdict verdict =
          verdict_of(Why::no_identity, "there is no Identity header of the type msec");
      verdict.status = 0;
      return verdict;
    }
    if (headers.empty()) return verdict_of(Why::no_identity);

    const auto facts = detail::read_facts(request);
    std::optional<IdentityVerdict> best;
    for (const detail::IdentityHeader& header : headers) {
      if (!best || !best->verified) keep_better(best, judge(header, facts, known));
    }
    return best.value_or(verdict_of(Why::no_identity));
  }

  [[nodiscard]] IdentityVerdict judge(const detail::IdentityHeader& header,
                                      const Result<detail::RequestFacts>& facts,
                                      const VerifiedIdentity* known) const {
    if (header.fault != nullptr) return verdict_of(Why::malformed, header.fault);
    if (!facts) return verdict_of(Why::malformed, facts.error().message);
    const std::optional<detail::Seconds> date = facts->date;
    if (!date) return verdict_of(Why::malformed, "the request has no Date");
    const auto passport = detail::read_passport(header, *facts, *date);
    if (!passport) return verdict_of(Why::malformed, passport.error().message);
    const auto now = std::chrono::floor<std::chrono::seconds>(detail::now(options.clock));
    return Examination{options, authorities, *facts, header, *passport, *date, now, known}.run();
  }

  VerifierOptions options;
  detail::Authorities authorities;
};

Verifier::Verifier(std::shared_ptr<const State> state) noexcept : state_(std::move(state)) {}

Result<Verifier> Verifier::create(VerifierOptions options) {
  if (const auto checked = detail::check_freshness_option(options.freshness); !checked)
    return checked.error();
  if (!options.fetch &&
      (!options.authorities.empty() || options.first_use || options.accept_anonymous))
    return Error{Errc::invalid_argument, "any trust but pinning needs a way to fetch certificates"};
  for (Pin& pin : options.pinned) {
    if (pin.uri == everyone) continue;
    const auto identity = canonical_identity(pin.uri);
    if (!identity) return identity.error();
    pin.uri = detail::party_of(*identity);
  }
  return Verifier(std::make_shared<State>(std::move(options)));
}

IdentityVerdict Verifier::verify(const SipRequest& request) const {
  return state_->verify(request, nullptr);
}

IdentityVerdict Verifier::verify(const SipRequest& request, const VerifiedIdentity& known) const {
  return state_->verify(request, &known);
}

}  // namespace sipauth::media
