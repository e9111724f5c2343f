#include "digest/grammar/credentials_view.hpp"

#include <charconv>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/text.hpp"

namespace sipauth::detail {
namespace {

Fault missing(const Parameters& parameters, Param param, const char* message) {
  return parameters.fault(param, Errc::missing_parameter, message);
}

// RFC 5987 §3.2: charset "'" [ language ] "'" value-chars. The result is UTF-8.
[[gnu::noinline]] std::optional<Fault> read_extended_username(Parameters& parameters,
                                                              std::string_view& username) {
  const auto malformed = [&](const char* message) {
    return parameters.fault(Param::extended_username, Errc::malformed, message);
  };
  std::string_view text = parameters[Param::extended_username];
  const std::string_view charset = take_until(text, '\'');
  const bool latin1 = equals_ignore_case(charset, "ISO-8859-1");
  if ((!latin1 && !equals_ignore_case(charset, "UTF-8")) ||
      text.find('\'') == std::string_view::npos) {
    return malformed("username* does not start with UTF-8''");
  }
  take_until(text, '\'');

  // The name grows no longer than its text, but that may itself have used up room.
  const std::span<char> room = parameters.spare();
  if (text.size() > room.size()) return malformed("username* is too long");
  std::size_t size = 0;
  while (!text.empty()) {
    const auto escaped = percent_escape(text);
    if (!escaped && (text.front() == '%' || !is_token_char(text.front()))) {
      return malformed("username* is not percent-encoded");
    }
    auto byte = static_cast<unsigned char>(escaped.value_or(text.front()));
    text.remove_prefix(escaped ? 3 : 1);
    if (latin1 && byte >= 0x80) {
      room[size++] = static_cast<char>(0xc0U | byte >> 6U);
      byte &= 0xbfU;
    }
    room[size++] = static_cast<char>(byte);
  }
  if (!is_utf8({room.data(), size})) return malformed("username* is not UTF-8");
  username = {room.data(), size};
  return std::nullopt;
}

std::optional<Fault> read_username(Parameters& parameters, CredentialsView& out) {
  out.userhash = equals_ignore_case(parameters[Param::userhash], "true");
  if (!parameters.has(Param::extended_username)) {
    out.username = parameters[Param::username];
    if (parameters.has(Param::username)) return std::nullopt;
    return missing(parameters, Param::username, "the username parameter is missing");
  }
  // RFC 7616 §3.4.
  if (parameters.has(Param::username)) {
    return parameters.fault(Param::extended_username, Errc::repeated_parameter,
                            "both username and username* are present");
  }
  if (out.userhash) {
    return parameters.fault(Param::extended_username, Errc::malformed,
                            "username* cannot go with userhash=true");
  }
  return read_extended_username(parameters, out.username);
}

// RFC 7616 asks for eight digits, but devices send more and fewer.
std::optional<NonceCount> read_nonce_count(std::string_view text) {
  if (const auto usual = NonceCount::parse(text)) return usual;
  std::uint32_t value = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, value, 16);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  return NonceCount(value);
}

std::optional<Fault> read_protection(const Parameters& parameters, CredentialsView& out) {
  if (parameters.has(Param::qop)) {
    out.qop_text = parameters[Param::qop];
  } else if (parameters.has(Param::nc) && parameters.has(Param::cnonce)) {
    out.qop_text = name(Qop::auth);  // RFC 8760 §2.6 item 8.
  }
  // The digest of the RFC 2069 form covers no nc, so a stray one is dropped: anyone could change it
  // to pass a replay off as new. Only a -sess algorithm has a cnonce in that form.
  const bool counted = parameters.has(Param::qop) || !out.qop_text.empty();
  const bool session = is_session(out.algorithm);
  if (counted || session) out.cnonce = parameters[Param::cnonce];
  if (counted && parameters.has(Param::nc)) {
    out.nonce_count_text = parameters[Param::nc];
    out.nonce_count = read_nonce_count(out.nonce_count_text);
    if (!out.nonce_count)
      return parameters.fault(Param::nc, Errc::malformed, "nc is not a hex number of 32 bits");
  }
  out.qop = parse_qop(out.qop_text);
  if (parameters.has(Param::qop) && !out.qop) {
    return parameters.fault(Param::qop, Errc::not_understood, "qop is neither auth nor auth-int");
  }

  if (out.response.empty()) return std::nullopt;
  if (out.qop && !out.nonce_count)
    return missing(parameters, Param::nc, "the nc parameter is missing");
  if ((out.qop || session) && !parameters.has(Param::cnonce)) {
    return missing(parameters, Param::cnonce, "the cnonce parameter is missing");
  }
  return std::nullopt;
}

}  // namespace

std::optional<Fault> read_credentials(Parameters& parameters, CredentialsView& out) noexcept {
  if (auto fault = read_username(parameters, out)) return fault;
  if (!parameters.has(Param::realm)) {
    return missing(parameters, Param::realm, "the realm parameter is missing");
  }
  if (!parameters.has(Param::response)) {
    return missing(parameters, Param::response, "the response parameter is missing");
  }
  out.nonce = parameters[Param::nonce];
  out.uri = parameters[Param::uri];
  out.response = parameters[Param::response];

  if (parameters.has(Param::algorithm)) {
    const auto algorithm = parse_algorithm(parameters[Param::algorithm]);
    if (!algorithm) {
      return parameters.fault(Param::algorithm, Errc::not_understood, "the algorithm is not known");
    }
    out.algorithm = *algorithm;
  }
  // Before any challenge there is no nonce to send (RFC 8760 §2.7).
  if (!out.response.empty() && !parameters.has(Param::nonce)) {
    return missing(parameters, Param::nonce, "the nonce parameter is missing");
  }
  if (!out.response.empty() && !parameters.has(Param::uri)) {
    return missing(parameters, Param::uri, "the uri parameter is missing");
  }
  if (!is_hex(out.response)) {
    return parameters.fault(Param::response, Errc::malformed, "the response is not hex digits");
  }
  return read_protection(parameters, out);
}

}  // namespace sipauth::detail
