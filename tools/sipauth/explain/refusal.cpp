#include "explain/refusal.hpp"

#include <algorithm>
#include <array>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "digest/grammar/header_kind.hpp"
#include "explain/ids.hpp"
#include "explain/time_limit.hpp"
#include "trace/log/edits.hpp"

namespace sipauth::explain {
namespace {

bool tells_of_error(std::string_view header_name) {
  constexpr auto usual =
      std::to_array<std::string_view>({"Via", "From", "To", "Call-ID", "CSeq", "Server",
                                       "WWW-Authenticate", "Proxy-Authenticate", "Content-Length"});
  if (std::ranges::count(usual, header_name) != 0) return false;
  const std::string lower = detail::lower_case(header_name);
  return std::ranges::any_of(std::array{"reason", "error", "cause", "diagnostic", "reject", "fail",
                                        "-warning", "retry-after", "min-expires"},
                             [&](const char* word) { return lower.find(word) != detail::npos; });
}

std::string intervals_of(const Login& login) {
  const std::vector<Header>& said = login.rounds.back().error_headers;
  const auto least = std::ranges::find_if(
      said, [](const Header& header) { return detail::is_header(header.name, "Min-Expires"); });
  return (login.expires.empty() ? "no Expires was seen" : "Expires is " + login.expires) +
         (least == said.end() ? ", and the server sent no Min-Expires"
                              : ", and Min-Expires is " + least->value);
}

// Empty if they are the same, or the trace does not show both as they were sent.
std::string differing_names(const Login& login, const Choice& choice) {
  constexpr std::size_t shortest_hash = 32;
  const std::string from = login.user_in_from();
  const std::string_view user = without_expiry(choice.user);
  const std::string_view bare = user.substr(0, user.rfind('@'));
  const bool is_pasted = login.rounds.back().place.unit == trace::Place::Unit::line;
  if (from.empty() || login.from_varies || choice.blanked || from == user ||
      detail::equals_ignore_case(from, bare) ||
      (bare.size() >= shortest_hash && detail::is_hex(bare)) ||
      (is_pasted && (trace::looks_blanked(from) || trace::looks_blanked(bare))))
    return "";
  return "From has " + in_marks(from) + ", and the login name is " + in_marks(choice.user);
}

// Other errors are about the server, or about the request's place in a dialog.
bool may_be_about_credentials(int status) {
  return std::ranges::count(std::array{400, 401, 403, 404, 407, 603}, status) != 0;
}

// The last round whose credentials were turned down, or null.
const Round* refused_round(const Login& login) {
  for (std::size_t i = login.rounds.size(); i-- > 0;) {
    const Round& round = login.rounds[i];
    if (round.choices.empty() || !may_be_about_credentials(round.status)) continue;
    if (!detail::is_challenge_status(round.status) ||
        is_rejected(login, round, round.choices.back()))
      return &round;
  }
  return nullptr;
}

void note_refused_credentials(Login& login) {
  const Round* round = refused_round(login);
  if (round == nullptr) return;
  const Choice& choice = round->choices.back();
  const auto is_cause = [&](const Finding& finding) {
    // A server that hands a nonce out twice does not count its uses.
    if (finding.problem == Problem::reused_nc) return choice.nonce != NonceAge::fresh;
    return describe(finding.problem).is_fault() &&
           finding.problem != Problem::correct_digest_rejected &&
           finding.problem != Problem::no_response;
  };
  if (parse_aka_algorithm(choice.algorithm) || std::ranges::any_of(login.findings.all(), is_cause))
    return;
  const std::string names = differing_names(login, choice);
  // Many accounts have a login name of their own, and a second challenge is how a wrong password
  // ends.
  const bool blames_from = !names.empty() && (choice.digest == Check::right ||
                                              !detail::is_challenge_status(round->status));
  if (blames_from) login.findings.add_first(Problem::from_is_not_user, names);
  if (choice.digest == Check::unchecked) {
    login.findings.add_first(
        Problem::credentials_refused,
        blames_from || names.empty() ? "" : "also, the names differ: " + names);
  }
}

}  // namespace

// A challenge from a further hop is no rejection, and nor is one for a stale nonce or after auts.
bool is_rejected(const Login& login, const Round& round, const Choice& choice) {
  if (!detail::is_challenge_status(round.status))
    return !round.progressed && (round.status == 400 || round.status == 403);
  if (choice.resynchronizes && !round.offers.empty()) return false;
  if (round.offers.empty() || login.findings.has(Problem::realm_not_offered) ||
      login.findings.has(Problem::wrong_header))
    return true;
  return std::ranges::any_of(round.offers, [&](const Offer& offer) {
    return offer.kind == choice.kind && offer.realm == choice.realm && !offer.stale;
  });
}

bool answers_own_challenge(const Login& login, const Round& round, const Choice& choice) {
  if (choice.nonce != NonceAge::unknown) return choice.nonce == NonceAge::fresh;
  // The nonce may have been blanked or garbled.
  return std::any_of(login.rounds.data(), &round, [&](const Round& earlier) {
    return earlier.status == challenge_status(choice.kind);
  });
}

bool rejects_answer(const Login& login, const Round& round) {
  return std::ranges::any_of(round.choices, [&](const Choice& choice) {
    return answers_own_challenge(login, round, choice) && is_rejected(login, round, choice);
  });
}

std::optional<Finding> fault_in_last_retry(const Login& login) {
  const Round& last = login.rounds.back();
  if (!login.challenged || last.choices.empty() || last.progressed) return std::nullopt;
  const int status = last.status;
  const bool is_challenged = detail::is_challenge_status(status);
  // A challenge from a further hop shows that the retry got through.
  if (is_challenged && status != login.rounds[login.rounds.size() - 2].status) return std::nullopt;
  const auto is_one_of = [&](std::initializer_list<int> statuses) {
    return status == 0 || std::ranges::count(statuses, status) != 0;
  };
  if (auto fault = fault_in_retry(*login.challenged, login.sent)) {
    const bool fits = fault->problem == Problem::retry_has_to_tag
                          ? is_one_of({400, 403, 404, 481, 500}) &&
                                (login.method != "REGISTER" || status == 481 || status == 400)
                          : is_challenged || is_one_of({400, 482, 491, 500});
    if (fits) return fault;
  }
  if (is_challenged || is_one_of({400, 403, 481}))
    return change_of_server(*login.challenged, login.sent);
  return std::nullopt;
}

void note_refusal(Login& login) {
  if (login.rounds.back().status == interval_too_brief_status)
    return login.findings.add_first(Problem::interval_too_brief, intervals_of(login));
  const bool was_heard = !login.rounds.back().choices.empty() && login.rounds.back().status != 0;
  if (const auto fault =
          was_heard || !login.earlier_fault ? fault_in_last_retry(login) : login.earlier_fault) {
    const Choice* choice = login.last_choice();
    login.findings.remove(Problem::correct_digest_rejected);
    choice != nullptr && choice->digest == Check::wrong
        ? login.findings.add(fault->problem, fault->detail)
        : login.findings.add_first(fault->problem, fault->detail);
  }
  note_refused_credentials(login);
}

std::vector<Header> error_headers_in(const detail::Message& response) {
  constexpr std::size_t most_headers = 4;
  std::vector<Header> headers;
  if (response.status < 300) return headers;
  for (const HeaderView& header : response.headers) {
    if (headers.size() < most_headers && tells_of_error(header.name))
      headers.push_back({clipped(header.name), clipped(detail::unfold(header.value))});
  }
  return headers;
}

// RFC 3261 §10.2.1.1.
std::string expires_in(const detail::Message& request) {
  constexpr std::size_t longest = 10;
  const std::string_view contact = request.find("Contact").value_or("");
  const std::string_view seconds = parameter_of(contact.substr(contact.rfind('>') + 1), "expires")
                                       .value_or(request.find("Expires").value_or(""));
  return std::string(seconds.substr(0, longest));
}

}  // namespace sipauth::explain
