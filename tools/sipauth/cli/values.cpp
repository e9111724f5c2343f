#include "cli/values.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/uri.hpp"

namespace sipauth::tool {
namespace {

std::string_view name(const AnyAlgorithm& algorithm) {
  return std::visit([](auto value) { return sipauth::name(value); }, algorithm);
}

template <typename Enum>
std::vector<Enum> parse_list(std::string_view list, std::span<const Enum> known, const char* what) {
  std::vector<Enum> values;
  do {
    const std::string item(detail::trim(detail::take_until(list, ',')));
    const auto value = std::ranges::find_if(
        known, [&](Enum candidate) { return detail::equals_ignore_case(item, name(candidate)); });
    if (value == known.end()) {
      std::string message = std::string("unknown ") + what + " '" + item + "'; choose from";
      for (const Enum candidate : known) message.append(" ").append(name(candidate));
      throw Trouble(message);
    }
    if (std::ranges::count(values, *value) != 0) {
      throw Trouble(std::string("the ") + what + " " + item + " is listed twice");
    }
    values.push_back(*value);
  } while (!list.empty());
  return values;
}

}  // namespace

std::vector<Algorithm> parse_algorithms(std::string_view list) {
  return parse_list(list, all_algorithms(), "algorithm");
}

AlgorithmList AlgorithmList::parse(std::string_view list, bool has_sims) {
  std::vector<AnyAlgorithm> known(all_algorithms().begin(), all_algorithms().end());
  for (const AkaAlgorithm algorithm : all_aka_algorithms()) known.emplace_back(algorithm);
  AlgorithmList parsed;
  parsed.all = parse_list<AnyAlgorithm>(list, known, "algorithm");
  for (const AnyAlgorithm& algorithm : parsed.all) {
    if (const auto* plain = std::get_if<Algorithm>(&algorithm)) {
      parsed.plain.push_back(*plain);
    } else if (has_sims) {
      parsed.aka.push_back(std::get<AkaAlgorithm>(algorithm));
    } else {
      throw Trouble(std::string(name(algorithm)) +
                    " needs --sims, which respond, register and serve take");
    }
  }
  return parsed;
}

std::vector<Qop> parse_qops(std::string_view list) {
  return parse_list<Qop>(list, std::array{Qop::auth, Qop::auth_int}, "qop");
}

Address Address::parse(const std::string& text, unsigned default_port) {
  const auto is_plain = [](char c) {
    return detail::is_alphanumeric(c) ||
           std::string_view(".-_:[]").find(c) != std::string_view::npos;
  };
  const std::string uri_text = "sip:" + text;
  const auto uri = detail::parse_sip_uri(uri_text);
  if (!uri || !std::ranges::all_of(text, is_plain)) {
    throw Trouble("'" + text + "' is not an address like 127.0.0.1:5060 or [::1]:5060");
  }
  return {std::string(uri->host), uri->port.value_or(default_port)};
}

void OfferOptions::describe(Usage& usage) {
  usage.required("--realm R", realm_, "The realm");
  usage.flag("--proxy", proxy_, "Challenge as a proxy: 407 and Proxy-Authenticate");
  usage.option("--algorithms LIST", algorithms_, "Algorithms to offer, the most preferred first");
  usage.option("--qop LIST", qops_, "auth, auth-int or both");
  usage.number("--nonce-lifetime SECONDS", nonce_lifetime_, {1, 604800},
               "How long a nonce is good");
  usage.flag("--userhash", userhash_, "Offer userhash=true");
  usage.flag("--charset", charset_, "Offer charset=UTF-8");
}

AlgorithmList OfferOptions::algorithms(bool has_sims) const {
  return AlgorithmList::parse(algorithms_, has_sims);
}

ServerOptions OfferOptions::server_options(bool has_sims) const {
  return {.realm = realm_,
          .kind = proxy_ ? HeaderKind::proxy : HeaderKind::www,
          .algorithms = algorithms(has_sims).plain,
          .qops = parse_qops(qops_),
          .nonce_lifetime = std::chrono::seconds(nonce_lifetime_),
          .offer_userhash = userhash_,
          .offer_charset = charset_};
}

}  // namespace sipauth::tool
