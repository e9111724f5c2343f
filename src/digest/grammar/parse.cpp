#include "digest/grammar/parse.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "digest/grammar/credentials_view.hpp"
#include "digest/grammar/parameters.hpp"
#include "sipauth/grammar.hpp"

namespace sipauth {
namespace {

using detail::Param;
using detail::Parameters;

constexpr detail::Syntax info_syntax = {
    .known = detail::bits({Param::nextnonce, Param::qop, Param::rspauth, Param::cnonce, Param::nc}),
    .has_scheme = false};

std::optional<std::string> text_of(const Parameters& parameters, Param param) {
  if (!parameters.has(param)) return std::nullopt;
  return std::string(parameters[param]);
}

// Unknown options are ignored (RFC 7616 §3.3).
std::vector<Qop> known_qops(std::string_view list) {
  std::vector<Qop> qops;
  while (!list.empty()) {
    const auto qop = parse_qop(detail::trim(detail::take_until(list, ',')));
    if (qop && std::ranges::find(qops, *qop) == qops.end()) qops.push_back(*qop);
  }
  return qops;
}

}  // namespace

Result<Challenge> parse_challenge(std::string_view value) {
  Parameters parameters;
  if (const auto fault = parameters.read(value, detail::challenge_syntax)) return fault->error();
  return detail::challenge_in(parameters);
}

Result<Challenge> detail::challenge_in(const Parameters& parameters) {
  const auto error = [&](Param param, Errc code, const char* message) {
    return parameters.fault(param, code, message).error();
  };
  Challenge challenge{.realm = std::string(parameters[Param::realm]),
                      .nonce = std::string(parameters[Param::nonce]),
                      .algorithm = parse_algorithm(parameters[Param::algorithm]),
                      .qops = known_qops(parameters[Param::qop]),
                      .opaque = text_of(parameters, Param::opaque),
                      .domain = text_of(parameters, Param::domain),
                      .stale = detail::equals_ignore_case(parameters[Param::stale], "true"),
                      .utf8 = detail::equals_ignore_case(parameters[Param::charset], "UTF-8"),
                      .userhash = detail::equals_ignore_case(parameters[Param::userhash], "true")};

  if (parameters.has(Param::algorithm) && !challenge.algorithm) {
    return error(Param::algorithm, Errc::not_understood, "the algorithm is not known");
  }
  if (!parameters.has(Param::realm)) {
    return error(Param::realm, Errc::missing_parameter, "the realm parameter is missing");
  }
  if (!parameters.has(Param::nonce)) {
    return error(Param::nonce, Errc::missing_parameter, "the nonce parameter is missing");
  }
  if (challenge.qops.empty() && !detail::trim(parameters[Param::qop]).empty()) {
    return error(Param::qop, Errc::not_understood, "qop offers neither auth nor auth-int");
  }
  return challenge;
}

Result<Credentials> parse_credentials(std::string_view value) {
  Parameters parameters;
  if (const auto fault = parameters.read(value, detail::credentials_syntax)) return fault->error();
  detail::CredentialsView view;
  if (const auto fault = detail::read_credentials(parameters, view)) return fault->error();
  return Credentials{
      .username = std::string(view.username),
      .realm = std::string(parameters[Param::realm]),
      .nonce = std::string(view.nonce),
      .uri = std::string(view.uri),
      .response = std::string(view.response),
      .algorithm = parameters.has(Param::algorithm) ? std::optional(view.algorithm) : std::nullopt,
      .qop = view.qop,
      .nonce_count = view.nonce_count,
      .cnonce = view.qop || is_session(view.algorithm) ? text_of(parameters, Param::cnonce)
                                                       : std::nullopt,
      .opaque = text_of(parameters, Param::opaque),
      .userhash = view.userhash,
      .extended_username = parameters.has(Param::extended_username)};
}

Result<AuthenticationInfo> parse_authentication_info(std::string_view value) {
  Parameters parameters;
  if (const auto fault = parameters.read(value, info_syntax)) return fault->error();
  // Kamailio writes every parameter, and leaves empty those that it has no value for.
  const auto filled = [&](Param param) {
    return parameters[param].empty() ? std::nullopt : text_of(parameters, param);
  };
  AuthenticationInfo info{.nextnonce = filled(Param::nextnonce),
                          .qop = parse_qop(parameters[Param::qop]),
                          .rspauth = filled(Param::rspauth),
                          .cnonce = filled(Param::cnonce),
                          .nonce_count = NonceCount::parse(parameters[Param::nc])};
  if (filled(Param::qop) && !info.qop) {
    return parameters.fault(Param::qop, Errc::not_understood, "qop is neither auth nor auth-int")
        .error();
  }
  if (filled(Param::nc) && !info.nonce_count) {
    return parameters.fault(Param::nc, Errc::malformed, "nc is not 8 hex digits").error();
  }
  if (!detail::is_hex(parameters[Param::rspauth])) {
    return parameters.fault(Param::rspauth, Errc::malformed, "rspauth is not hex digits").error();
  }
  return info;
}

}  // namespace sipauth
