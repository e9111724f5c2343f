#include "explain/inspector.hpp"

#include <algorithm>
#include <array>
#include <functional>

#include "base/uri.hpp"
#include "digest/aka/algorithm.hpp"
#include "digest/aka/credentials.hpp"
#include "digest/aka/tokens.hpp"
#include "digest/grammar/header_kind.hpp"
#include "digest/hash/hash.hpp"
#include "explain/aka_check.hpp"
#include "explain/digest_check.hpp"
#include "sims/aka_headers.hpp"
#include "trace/log/edits.hpp"

namespace sipauth::explain {
namespace {

using detail::Param;
using detail::Parameters;
using trace::key_of;

constexpr detail::Syntax challenge_with_keys = {
    .known = detail::challenge_syntax.known | detail::bits({Param::ck, Param::ik}),
    .qop_is_list = true};

// After a wrong separator, ck and ik are part of the value in front of them.
std::string without_keys(std::string_view value) { return clipped(tool::with_keys_hidden(value)); }

std::string algorithm_in(const Parameters& parameters) {
  if (!parameters.has(Param::algorithm)) return std::string(name(Algorithm::md5));
  if (const auto aka = parse_aka_algorithm(parameters[Param::algorithm]))
    return std::string(name(*aka));
  const auto known = parse_algorithm(parameters[Param::algorithm]);
  return known ? std::string(name(*known)) : without_keys(parameters[Param::algorithm]);
}

std::optional<std::string> opaque_in(const Parameters& parameters) {
  if (!parameters.has(Param::opaque)) return std::nullopt;
  return without_keys(parameters[Param::opaque]);
}

bool same_slot(const Offer& a, const Offer& b) {
  return a.kind == b.kind && a.realm == b.realm && a.algorithm == b.algorithm;
}

bool lists_qop(std::string_view list, std::string_view qop) {
  while (!list.empty()) {
    if (detail::equals_ignore_case(detail::trim(detail::take_until(list, ',')), qop)) return true;
  }
  return false;
}

// Holds credentials against the challenges with their nonce, and gives the nearest of those.
Offer compare(const Choice& choice, const std::optional<std::string>& opaque,
              std::vector<Offer> offers, Findings& findings) {
  const auto narrow = [&](Problem problem, const std::string& note, auto fits) {
    if (std::ranges::none_of(offers, fits)) return findings.add(problem, note);
    std::erase_if(offers, std::not_fn(fits));
  };
  narrow(Problem::wrong_header, std::string(credentials_header(choice.kind)),
         [&](const Offer& offer) { return offer.kind == choice.kind; });
  narrow(Problem::realm_not_offered, in_marks(choice.realm),
         [&](const Offer& offer) { return offer.realm == choice.realm; });
  narrow(Problem::algorithm_not_offered, choice.algorithm,
         [&](const Offer& offer) { return offer.algorithm == choice.algorithm; });
  narrow(Problem::qop_not_offered, choice.qop.empty() ? "it sent none" : choice.qop,
         [&](const Offer& offer) {
           return lists_qop(offer.qop, choice.qop) ||
                  (offer.qop.empty() && choice.qop != "auth-int");
         });
  narrow(Problem::dropped_opaque, "", [&](const Offer& offer) {
    return offer.opaque.value_or("").empty() || offer.opaque == opaque;
  });
  return offers.front();
}

constexpr std::string_view cut_short = "the log cuts a header short";

// Whether the log has cut it at a fixed width, though what is left may be well formed.
bool is_cut_at_margin(const Seen& seen, const HeaderView& header, bool has_essentials) {
  const trace::Cut cut = seen.sighting.cut;
  return cut == trace::Cut::certain ||
         (cut == trace::Cut::possible && (!has_essentials || trace::looks_cut(header.value)));
}

// The log may have cut it in the name of the scheme.
bool may_be_digest(std::string_view scheme) {
  return std::string_view("digest").starts_with(detail::lower_case(scheme));
}

// Whether the credentials lack something that more text at their end would supply.
bool lacks_tail(const Parameters& sent, std::string_view value, const std::vector<Offer>& offers) {
  const auto has = [&](Param param) { return sent.has(param); };
  if (!std::ranges::all_of(std::array{Param::username, Param::realm, Param::nonce, Param::uri},
                           has) ||
      (has(Param::qop) && !(has(Param::nc) && has(Param::cnonce))))
    return true;
  const auto goes_on = [&](Param param, std::string_view offered) {
    return has(param) && value.ends_with(sent[param]) &&
           offered.find(std::string(sent[param]).append("-")) != detail::npos;
  };
  return std::ranges::any_of(offers, [&](const Offer& offer) {
    return (!has(Param::qop) && !offer.qop.empty()) || (!has(Param::opaque) && offer.opaque) ||
           (!has(Param::algorithm) && offer.algorithm != name(Algorithm::md5)) ||
           goes_on(Param::qop, offer.qop) || goes_on(Param::algorithm, offer.algorithm);
  });
}

// It may take the credentials to show that the log has cut their challenge too.
void withdraw_cut_challenge(Login& login) {
  if (login.rounds.empty() ||
      std::erase_if(login.rounds.back().offers, std::mem_fn(&Offer::may_be_cut)) == 0)
    return;
  login.findings.remove(Problem::challenge_without_qop);
  login.findings.remove(Problem::repeated_algorithm);
}

// A header that cannot be read is not the peer's fault if someone has been at the text.
std::string_view edit_that_breaks(const Seen& seen, const HeaderView& header) {
  if (!seen.sighting.is_pasted()) return {};
  if (trace::has_placeholder(header.value))
    return "a value was blanked, so the digest was not checked";
  if (!seen.sighting.edit.empty()) return "a header could not be restored";
  const bool is_last = &header == &seen.message.headers.back();
  const bool is_cut = (seen.sighting.head_is_open && is_last) || trace::stops_short(header.value);
  return is_cut ? cut_short : "";
}

// An empty response is what a client sends before any challenge (RFC 8760 §2.7), and an AKA client
// after one that it does not trust (RFC 3310 §3.3).
bool is_blanked(const Seen& seen, const HeaderView& header, const Parameters& parameters,
                std::string_view algorithm, const Login& login) {
  if (!seen.sighting.is_pasted()) return false;
  return trace::has_blanked_response(header.value) ||
         (parameters.has(Param::response) && parameters[Param::response].empty() &&
          !parameters[Param::nonce].empty() && !login.rounds.empty() &&
          !algorithm.starts_with("AKA"));
}

}  // namespace

std::vector<Offer> Inspector::offers_in(const Seen& response, Findings& findings) {
  bool is_incomplete =
      response.sighting.head_is_open || response.sighting.cut == trace::Cut::certain;
  std::vector<Offer> offers;
  Parameters parameters;
  for (const HeaderView& header : response.message.headers) {
    const auto kind = detail::kind_of(header.name, challenge_header);
    if (!kind || offers.size() == most_offers) continue;
    const auto fault = parameters.read(header.value, challenge_with_keys);
    const bool is_foreign = fault && fault->code == Errc::not_understood;
    if (is_foreign && !may_be_digest(header.value)) continue;
    if (is_cut_at_margin(response, header,
                         fault || (parameters.has(Param::realm) && parameters.has(Param::nonce)))) {
      is_incomplete = true;
      findings.add(Problem::edited_paste, cut_short);
      continue;
    }
    if (is_foreign) continue;
    if (fault) {
      const std::string_view edit = edit_that_breaks(response, header);
      is_incomplete = is_incomplete || !edit.empty();
      edit.empty() ? findings.add(Problem::malformed_challenge, fault->message)
                   : findings.add(Problem::edited_paste, edit);
      continue;
    }
    if (!parameters.has(Param::realm) || !parameters.has(Param::nonce))
      findings.add(Problem::malformed_challenge, "the realm or the nonce is missing");
    Offer offer{*kind,
                without_keys(parameters[Param::realm]),
                key_of({parameters[Param::nonce]}),
                algorithm_in(parameters),
                without_keys(parameters[Param::qop]),
                opaque_in(parameters),
                detail::equals_ignore_case(parameters[Param::stale], "true"),
                response.sighting.cut == trace::Cut::possible,
                parameters.has(Param::algorithm)};
    if (parse_aka_algorithm(offer.algorithm))
      offer.aka = detail::parse_aka_nonce(parameters[Param::nonce]);
    // With further Vias it is still on its way to a P-CSCF, which takes the keys out.
    if (response.ids.hops == 1 && !(parameters[Param::ck].empty() && parameters[Param::ik].empty()))
      findings.add(Problem::keys_reach_phone);
    if (offer.qop.empty()) findings.add(Problem::challenge_without_qop);
    if (std::ranges::any_of(offers, [&](const Offer& other) { return same_slot(offer, other); }))
      findings.add(Problem::repeated_algorithm, offer.algorithm);
    offers.push_back(std::move(offer));
  }
  for (const Offer& offer : offers) remember(offer);
  if (!is_incomplete && std::ranges::none_of(offers, [&](const Offer& offer) {
        return challenge_status(offer.kind) == response.message.status;
      }))
    findings.add(Problem::no_challenge);
  return offers;
}

void Inspector::remember(const Offer& offer) {
  constexpr std::size_t most_realms = 16;
  if (realms_.size() < secrets_.realms.size() + most_realms &&
      std::ranges::count(realms_, offer.realm) == 0)
    realms_.push_back(offer.realm);
  auto offers = by_nonce_.take(offer.nonce).value_or(std::vector<Offer>());
  std::erase_if(offers, [&](const Offer& other) { return same_slot(offer, other); });
  if (offers.size() < most_offers) offers.push_back(offer);
  const std::size_t bytes = heap_bytes(offers);
  by_nonce_.put(offer.nonce, std::move(offers), bytes);
}

std::vector<Offer> Inspector::offers_with(trace::Key nonce, const Login& login,
                                          NonceAge& age) const {
  for (std::size_t i = login.rounds.size(); i-- > 0;) {
    std::vector<Offer> offers = login.rounds[i].offers;
    offers.insert(offers.end(), login.rounds[i].later_offers.begin(),
                  login.rounds[i].later_offers.end());
    std::erase_if(offers, [&](const Offer& offer) { return offer.nonce != nonce; });
    age = NonceAge::fresh;
    if (!offers.empty()) return offers;
  }
  const auto* earlier = by_nonce_.find(nonce);
  age = earlier != nullptr ? NonceAge::cached : NonceAge::unknown;
  return earlier != nullptr ? *earlier : std::vector<Offer>();
}

// An IMS phone names its user like this, and also tells that its SIM does not know the network.
void Inspector::note_empty_response(const Parameters& parameters, Login& login) const {
  login.announced_user = clipped(parameters[Param::username]);
  NonceAge age = NonceAge::unknown;
  const auto offers = offers_with(key_of({parameters[Param::nonce]}), login, age);
  if (age == NonceAge::fresh &&
      std::ranges::any_of(offers, [](const Offer& offer) { return offer.aka.has_value(); }))
    login.findings.add(Problem::network_refused);
}

// The examples of RFC 3310 §4 leave the algorithm out of their credentials.
bool Inspector::implies_akav1(const Parameters& parameters, const Login& login) const {
  if (parameters.has(Param::algorithm)) return false;
  NonceAge age = NonceAge::unknown;
  const auto offers = offers_with(key_of({parameters[Param::nonce]}), login, age);
  return !offers.empty() && std::ranges::all_of(offers, [](const Offer& offer) {
    return offer.algorithm == name(AkaAlgorithm::v1_md5);
  });
}

void Inspector::note_count(const Seen& seen, const detail::CredentialsView& credentials,
                           const Choice& choice, Findings& findings) {
  // An IMS phone refreshes with its last credentials as they were, inside IPsec.
  if (!credentials.nonce_count ||
      (parse_aka_algorithm(choice.algorithm) && choice.nonce != NonceAge::fresh))
    return;
  const auto use = key_of({credentials.nonce, choice.user, choice.realm,
                           std::to_string(credentials.nonce_count->value())});
  const trace::Key* first = counts_.find(use);
  if (first != nullptr && *first != seen.ids.request) findings.add(Problem::reused_nc, choice.nc);
  counts_.put(use, seen.ids.request);
}

void Inspector::check_unanswered(Login& login) const { check_unanswered_aka(secrets_, login); }

void Inspector::detail_silence(Login& login) const { detail_aka_silence(secrets_, login); }

// One header of credentials, as far as it can be read.
struct Inspector::Sent {
  // As an aggregate it would be zeroed, and the parameters have a large buffer.
  Sent(const Seen& request, const HeaderView& written) : seen(request), header(written) {}

  const Seen& seen;
  const HeaderView& header;
  Parameters parameters;
  detail::CredentialsView credentials;
  std::optional<detail::Fault> fault;
  /// Whether the log has cut it at its margin.
  bool is_cut = false;
  std::string offered_qop;
};

std::optional<Choice> Inspector::inspect(const Seen& seen, const HeaderView& header, Login& login) {
  const auto kind = detail::kind_of(header.name, credentials_header);
  if (!kind) return std::nullopt;
  Sent sent(seen, header);
  std::optional<Choice> choice = read(sent, *kind, login);
  if (choice && !settle_as_edited(sent, *choice, login)) judge(sent, *choice, login);
  return choice;
}

// None if they are of another scheme, or hold no digest.
std::optional<Choice> Inspector::read(Sent& sent, HeaderKind kind, Login& login) const {
  Parameters& parameters = sent.parameters;
  const detail::CredentialsView& credentials = sent.credentials;
  sent.fault = parameters.read(sent.header.value, detail::aka_credentials_syntax);
  sent.is_cut =
      is_cut_at_margin(sent.seen, sent.header, sent.fault || parameters.has(Param::response));
  if (sent.fault && sent.fault->code == Errc::not_understood &&
      !(sent.is_cut && may_be_digest(sent.header.value)))
    return std::nullopt;
  const std::string algorithm = implies_akav1(parameters, login)
                                    ? std::string(name(AkaAlgorithm::v1_md5))
                                    : algorithm_in(parameters);
  const bool blanked =
      !sent.is_cut && is_blanked(sent.seen, sent.header, parameters, algorithm, login);
  const bool has_auts = parse_aka_algorithm(algorithm) && !parameters[Param::auts].empty();
  detail::take_aka_algorithm(parameters);
  if (!sent.fault) sent.fault = read_credentials(parameters, sent.credentials);
  if (!blanked && !sent.is_cut && !has_auts && parameters.has(Param::response) &&
      parameters[Param::response].empty()) {
    note_empty_response(parameters, login);
    return std::nullopt;
  }
  return Choice{.kind = kind,
                .user = clipped(credentials.username.empty() ? parameters[Param::username]
                                                             : credentials.username),
                .realm = without_keys(parameters[Param::realm]),
                .algorithm = algorithm,
                .qop = clipped(credentials.qop ? name(*credentials.qop) : parameters[Param::qop]),
                .nc = clipped(parameters[Param::nc].substr(0, 15)),
                .blanked = blanked,
                .resynchronizes = has_auts};
}

// Whether the log or an editor has been at the header, so that the client cannot be judged by it.
bool Inspector::settle_as_edited(const Sent& sent, Choice& choice, Login& login) const {
  const auto as_edited = [&](std::string_view edit) {
    login.findings.remove(Problem::edited_paste);
    login.findings.add(Problem::edited_paste, edit);
    choice.blanked = true;
    return true;
  };
  if (choice.blanked) return as_edited("the response was blanked, so the digest was not checked");
  const std::string_view edit = sent.is_cut ? cut_short : edit_that_breaks(sent.seen, sent.header);
  if (edit.empty()) return false;

  // The digest tells whether what looks cut, or like a stand-in, was really sent.
  Choice trial = choice;
  Findings ignored;
  if (!sent.fault) check(sent, trial, ignored);
  const bool was_sent = trial.digest == Check::right;
  if (!sent.is_cut)
    return (sent.fault || (!was_sent && trace::has_placeholder(sent.header.value))) &&
           as_edited(edit);

  if (sent.seen.sighting.cut == trace::Cut::certain) withdraw_cut_challenge(login);
  if (was_sent) {
    choice = std::move(trial);
    return true;
  }
  if (!sent.parameters.has(Param::algorithm)) choice.algorithm = "unknown";
  return as_edited(edit);
}

// Holds the credentials against their challenge, their request and the secrets.
void Inspector::judge(Sent& sent, Choice& choice, Login& login) {
  const detail::CredentialsView& credentials = sent.credentials;
  Findings& findings = login.findings;
  const bool has_unknown_algorithm = sent.fault && sent.fault->param == Param::algorithm;
  if (sent.fault && !has_unknown_algorithm)
    findings.add(Problem::malformed_credentials, sent.fault->message);
  NonceAge age = NonceAge::unknown;
  auto offers = offers_with(key_of({sent.parameters[Param::nonce]}), login, age);
  choice.may_be_cut = sent.seen.sighting.cut == trace::Cut::possible &&
                      lacks_tail(sent.parameters, sent.header.value, offers);
  if (sent.fault && sent.fault->code != Errc::not_understood) return;

  choice.nonce = age;
  if (!offers.empty())
    sent.offered_qop = compare(choice, opaque_in(sent.parameters), std::move(offers), findings).qop;
  if (has_unknown_algorithm) return;

  const std::string_view request_uri = sent.seen.message.uri;
  if (!detail::uris_equivalent(credentials.uri, request_uri))
    findings.add(
        Problem::uri_differs,
        in_marks(credentials.uri).append(" in a request for ").append(in_marks(request_uri)));
  check(sent, choice, findings);
  note_count(sent.seen, credentials, choice, findings);
  if (!choice.resynchronizes &&
      credentials.response.size() != detail::hex_size(hash_of(credentials.algorithm)))
    findings.add(Problem::other_hash,
                 std::to_string(credentials.response.size()) + " digits is the wrong length");
}

// With nc and cnonce but no qop, the digest may be of either form.
void Inspector::check(const Sent& sent, Choice& choice, Findings& findings) const {
  const Parameters& parameters = sent.parameters;
  const Evidence evidence{sent.seen.message,        sent.credentials, sent.credentials.username,
                          parameters[Param::realm], sent.offered_qop, realms_};
  if (const auto aka = parse_aka_algorithm(choice.algorithm)) {
    check_aka(evidence, *aka, parameters[Param::auts], secrets_, choice, findings);
  } else {
    check_digest(evidence, secrets_, choice, findings);
  }
  if (parameters.has(Param::qop) || !findings.has(Problem::rfc2069_form)) return;
  findings.remove(Problem::rfc2069_form);
  choice.digest = Check::right;
  choice.qop.clear();
}

std::vector<Choice> Inspector::choices_in(const Seen& request, Login& login) {
  std::vector<Choice> choices;
  for (const HeaderView& header : request.message.headers) {
    if (choices.size() == most_answers) break;
    if (auto choice = inspect(request, header, login)) choices.push_back(std::move(*choice));
  }
  for (const Choice& choice : choices) {
    if (!first_user_) first_user_ = choice.user;
    several_users_ = several_users_ || choice.user != first_user_;
  }
  return choices;
}

std::vector<std::string> other_schemes_in(const detail::Message& message) {
  constexpr std::size_t longest_scheme = 15;
  std::vector<std::string> schemes;
  for (const HeaderView& header : message.headers) {
    if (!detail::kind_of(header.name, message.status == 0 ? credentials_header : challenge_header))
      continue;
    const std::string_view scheme = header.value.substr(0, header.value.find_first_of(" \t\r\n"));
    if (schemes.size() < most_answers && detail::is_token(scheme) && !may_be_digest(scheme))
      schemes.push_back(detail::lower_case(scheme.substr(0, longest_scheme)));
  }
  return schemes;
}

std::vector<trace::Key> nonces_in(const detail::Message& request) {
  std::vector<trace::Key> nonces;
  Parameters parameters;
  for (const HeaderView& header : request.headers) {
    if (nonces.size() < most_answers && detail::kind_of(header.name, credentials_header) &&
        !parameters.read(header.value, detail::credentials_syntax))
      nonces.push_back(key_of({parameters[Param::nonce]}));
  }
  return nonces;
}

}  // namespace sipauth::explain
