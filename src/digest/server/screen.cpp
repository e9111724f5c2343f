#include "digest/server/screen.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/uri.hpp"
#include "digest/hash/hash.hpp"

namespace sipauth::detail {
namespace {

using Refusal = std::optional<Reason>;

Reason refuse(const Fault& fault, VerdictState& verdict) {
  verdict.message = fault.message;
  verdict.offset = fault.offset;
  if (fault.code == Errc::not_understood) {
    return fault.param == Param::qop ? Reason::qop_not_offered : Reason::algorithm_not_offered;
  }
  return fault.code == Errc::too_large ? Reason::too_large : Reason::malformed;
}

std::optional<Fault> note_username(const Candidate& candidate, VerdictState& verdict) {
  const Parameters& parameters = candidate.parameters;
  const std::string_view username = candidate.credentials.username;
  const Param param = parameters.has(Param::username) ? Param::username : Param::extended_username;
  if (username.size() > limits::username) {
    return parameters.fault(param, Errc::too_large, "the user name is longer than 512 bytes");
  }
  if (is_unsafe(username)) {
    return parameters.fault(param, Errc::unsafe_value, "the user name holds CR, LF or NUL");
  }
  verdict.set_username(username);
  verdict.hashed = candidate.credentials.userhash;
  if (verdict.hashed) std::ranges::transform(username, verdict.name.begin(), to_lower);
  return std::nullopt;
}

Refusal check_syntax(const Case& of, std::string_view header, Candidate& candidate,
                     VerdictState& verdict) {
  Parameters& parameters = candidate.parameters;
  CredentialsView& credentials = candidate.credentials;
  const auto unreadable = parameters.read(header, credentials_syntax);
  if (unreadable && unreadable->code == Errc::not_understood) return Reason::unsupported_scheme;
  if (parameters.has(Param::realm) && !same_bytes(parameters[Param::realm], of.options.realm)) {
    return Reason::other_realm;
  }
  if (unreadable) return refuse(*unreadable, verdict);

  const auto fault = read_credentials(parameters, credentials);
  if (const auto bad_name = note_username(candidate, verdict)) return refuse(*bad_name, verdict);
  // An IMS phone's first request may name an algorithm that we do not know.
  if (credentials.response.empty() && (!fault || fault->code == Errc::not_understood)) {
    return Reason::not_yet_challenged;
  }
  if (fault) return refuse(*fault, verdict);

  verdict.algorithm = credentials.algorithm;
  verdict.qop = credentials.qop;
  if (credentials.response.size() == hex_size(hash_of(credentials.algorithm))) return std::nullopt;
  if (credentials.response.size() == hex_size(Hash::md5) && is_hex(credentials.response)) {
    return Reason::mislabelled_md5;
  }
  return refuse(parameters.fault(Param::response, Errc::malformed,
                                 "the response has the wrong length for its algorithm"),
                verdict);
}

Refusal check_nonce(const Case& of, Candidate& candidate, VerdictState& verdict) {
  if (!of.signer->open(candidate.credentials.nonce, of.request.binding, candidate.nonce.emplace()))
    return Reason::bad_nonce;
  const NonceFields& nonce = candidate.nonce->fields;
  verdict.offered = nonce.offer.algorithms;

  const auto left = nonce.expires - of.now;
  if (left > of.options.nonce_lifetime + of.options.clock_skew) {
    verdict.message = "the nonce is dated ahead: the nodes' clocks or nonce lifetimes differ";
    return Reason::expired_nonce;
  }
  candidate.just_expired = left.count() <= 0;
  if (candidate.just_expired &&
      (of.request.retransmission_tag.empty() || -left > retransmission_window)) {
    return Reason::expired_nonce;
  }
  return std::nullopt;
}

Refusal check_offer(const Case& of, const Candidate& candidate) {
  const CredentialsView& credentials = candidate.credentials;
  const Offer offer = candidate.nonce ? candidate.nonce->fields.offer
                                      : Offer{EnumSet<Algorithm>::of(of.options.algorithms),
                                              EnumSet<Qop>::of(of.options.qops)};
  const auto allowed = of.request.algorithms;
  if (!offer.algorithms.has(credentials.algorithm) ||
      (!allowed.empty() && !EnumSet<Algorithm>::of(allowed).has(credentials.algorithm))) {
    return Reason::algorithm_not_offered;
  }
  if (!credentials.qop && !of.options.allow_no_qop) return Reason::qop_missing;
  // The RFC 2069 form is no way round a server that insists on auth-int.
  if (!offer.qops.has(credentials.qop.value_or(Qop::auth))) return Reason::qop_not_offered;
  return std::nullopt;
}

bool is_acceptable_uri(const Case& of, std::string_view uri) {
  return same_bytes(uri, of.request.uri) || uris_equivalent(uri, of.request.uri) ||
         (of.options.accept_uri && of.options.accept_uri(uri, of.request));
}

}  // namespace

Reason screen(const Case& of, std::string_view header, Candidate& candidate,
              VerdictState& verdict) {
  if (const Refusal refusal = check_syntax(of, header, candidate, verdict)) return *refusal;
  if (of.signer != nullptr) {
    if (const Refusal refusal = check_nonce(of, candidate, verdict)) return *refusal;
  }
  if (const Refusal refusal = check_offer(of, candidate)) return *refusal;
  return is_acceptable_uri(of, candidate.credentials.uri) ? Reason::secret_needed
                                                          : Reason::uri_mismatch;
}

}  // namespace sipauth::detail
