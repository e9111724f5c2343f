#include "phone/transcript.hpp"

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "cli/command.hpp"
#include "cli/output.hpp"
#include "sims/aka_headers.hpp"

namespace sipauth::tool {
namespace {

struct SentCredentials {
  explicit SentCredentials(const Header& header)
      : own(header.value), parsed(must(parse_credentials(own.plain))) {}

  [[nodiscard]] std::string_view algorithm() const {
    return own.aka ? name(*own.aka) : name(parsed.algorithm.value_or(Algorithm::md5));
  }

  OwnCredentials own;
  Credentials parsed;
};

// Providers give their reasons in headers of their own, so the list is of those that give none.
bool may_give_a_reason(const HeaderView& header, int status) {
  constexpr auto routine = std::to_array<std::string_view>(
      {"Via", "From", "To", "Call-ID", "CSeq", "Record-Route", "Max-Forwards", "Content-Length",
       "Date", "Timestamp", "Server", "User-Agent", "Supported", "Allow-Events", "Accept"});
  const auto is = [&](std::string_view name) { return detail::is_header(header.name, name); };
  const auto holds_a_digest = [&](HeaderKind kind) {
    return is(credentials_header(kind)) || is(info_header(kind));
  };
  if (is("Allow")) return status == 405;
  return std::ranges::none_of(routine, is) && !is_challenge(header) &&
         !holds_a_digest(HeaderKind::www) && !holds_a_digest(HeaderKind::proxy);
}

// Why it was refused, or the bindings that a query found.
bool is_telling(const HeaderView& header, const RegisterExchange& exchange) {
  const int status = exchange.response.status;
  if (status >= 300) return may_give_a_reason(header, status);
  return exchange.is_query && detail::is_header(header.name, "Contact");
}

std::string shown_value(const HeaderView& header) {
  return with_keys_hidden(detail::unfold(header.value));
}

std::string credentials_line(const Header& header) {
  const SentCredentials sent(header);
  const Credentials& parsed = sent.parsed;
  std::string line = ">   " + header.name + ": user " + in_quotes(parsed.username) + ", realm " +
                     in_quotes(parsed.realm);
  if (!parsed.response.empty()) line.append(", ").append(sent.algorithm());
  if (parsed.qop) line.append(", qop=").append(name(*parsed.qop));
  if (parsed.nonce_count) line.append(", nc=").append(parsed.nonce_count->text());
  if (sent.own.has_auts) line += ", auts (the SIM asks to resynchronise)";
  return line + '\n';
}

Json credentials_json(const Header& header) {
  const SentCredentials sent(header);
  const auto& count = sent.parsed.nonce_count;
  Json json = {{"header", header.name},
               {"realm", sent.parsed.realm},
               {"algorithm", sent.algorithm()},
               {"qop", name_or_null(sent.parsed.qop)},
               {"nc", count ? Json(count->value()) : Json()}};
  if (sent.own.aka) json["auts"] = sent.own.has_auts;
  return json;
}

}  // namespace

std::string as_text(const RegisterExchange& exchange) {
  const detail::Message& response = exchange.response;
  std::string text = "> REGISTER " + exchange.uri + '\n';
  for (const Header& header : exchange.credentials) text += credentials_line(header);
  text += "< " + std::to_string(response.status) + ' ' + detail::printable(response.reason);
  text += exchange.step.server_authenticated ? " (the server proved itself with rspauth)\n" : "\n";
  for (const HeaderView& header : response.headers) {
    if (!is_challenge(header) && !is_telling(header, exchange)) continue;
    text.append("<   ").append(detail::printable(header.name)).append(": ");
    text.append(detail::printable(shown_value(header))).append("\n");
  }
  return text;
}

Json as_json(const RegisterExchange& exchange) {
  Json credentials = Json::array();
  for (const Header& header : exchange.credentials) credentials.push_back(credentials_json(header));
  Json headers = Json::array();
  for (const HeaderView& header : exchange.response.headers) {
    if (is_telling(header, exchange))
      headers.push_back({{"name", header.name}, {"value", shown_value(header)}});
  }
  return {{"credentials", credentials},
          {"status", exchange.response.status},
          {"outcome", name(exchange.step.outcome)},
          {"server_authenticated", exchange.step.server_authenticated},
          {"headers", headers}};
}

}  // namespace sipauth::tool
