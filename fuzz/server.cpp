// Input: three bytes of choices, then realm|user|password|uri|body|change|headers...
#include "sipauth/server.hpp"

#include "sipauth/answer.hpp"
#include "sipauth/audit.hpp"
#include "sipauth/response.hpp"
#include "sipauth/users.hpp"
#include "target.hpp"

namespace sipauth::fuzz {
namespace {

Verdict judge(const Server& server, const Users& users, Request request, const HeaderView& header) {
  request.headers = {&header, 1};
  const Verdict verdict = server.verify(request, users);
  require_safe(log_line(verdict, header.value, request.method));
  require_safe(*server.challenge(request, verdict));
  if (const auto info = server.authentication_info(request, verdict, {.nextnonce = true}))
    require_safe(info->value);
  return verdict;
}

void check_changes(const Server& server, const Users& users, const Request& request,
                   const Header& answer, const std::string& change) {
  const auto refused = [&](auto edit) {
    Credentials credentials = *parse_credentials(answer.value);
    Request changed = request;
    edit(credentials, changed);
    const auto value = to_header_value(credentials);
    require(!value || !judge(server, users, changed, {answer.name, *value}).authenticated(),
            "a change to an authenticated field is refused");
  };
  for (const auto text : {&Credentials::username, &Credentials::realm, &Credentials::nonce,
                          &Credentials::uri, &Credentials::response}) {
    refused([&](Credentials& credentials, Request&) { credentials.*text += change; });
  }
  refused([&](Credentials& credentials, Request&) { credentials.cnonce = "c" + change; });
  refused([](Credentials& credentials, Request&) { credentials.nonce_count = NonceCount(2); });
  refused([](Credentials& credentials, Request&) {
    credentials.qop = credentials.qop == Qop::auth ? Qop::auth_int : Qop::auth;
  });
  refused([&](Credentials& credentials, Request&) {
    char& digit = credentials.response[change.size() % credentials.response.size()];
    digit = digit == '0' ? '1' : '0';
  });
  refused([&](Credentials& credentials, Request&) {
    const auto place = static_cast<std::size_t>(credentials.algorithm.value_or(Algorithm::md5));
    credentials.algorithm =
        all_algorithms()[(place + 1 + change.size() % 5) % all_algorithms().size()];
  });
  refused([](Credentials&, Request& changed) { changed.method = "INVITE"; });
  const std::string body = std::string(request.body) + change;
  if (parse_credentials(answer.value)->qop == Qop::auth_int)
    refused([&](Credentials&, Request& changed) { changed.body = body; });
}

// Each of a request's credentials is used up with the one that is accepted.
void check_spares(const Server& server, const Users& users, Request request, const Header& answer,
                  const Account& account) {
  Credentials credentials = *parse_credentials(answer.value);
  const Algorithm algorithm = credentials.algorithm.value_or(Algorithm::md5);
  const Ha1 ha1(hash_of(algorithm), account.username, account.realm,
                account.password.value_or(Password("")));
  Headers spares;
  for (const std::uint32_t count : {3U, 2U, 4U}) {
    credentials.nonce_count = NonceCount(count);
    credentials.response =
        compute_response(ha1, {algorithm, request.method, request.uri, credentials.nonce,
                               credentials.qop, NonceCount(count), "c", request.body})
            ->hex();
    spares.push_back({answer.name, *to_header_value(credentials)});
  }
  const std::vector<HeaderView> views(spares.begin(), spares.end());
  request.headers = views;
  require(server.verify(request, users).authenticated(), "one of several credentials is enough");
  for (const HeaderView& spare : views)
    require(judge(server, users, request, spare).reason() == Reason::replay,
            "no spare is accepted later");
}

// Notes whether it was asked, since a digest is tested exactly then.
class WatchedUsers final : public UserStore {
 public:
  explicit WatchedUsers(const Users& users) : users_(users) {}

  [[nodiscard]] UserRecord find(const UserQuery& query) const override {
    asked = true;
    return users_.find(query);
  }

  mutable bool asked = false;

 private:
  const Users& users_;
};

// Each byte of `plan` makes one header with a wrong password, under a live, a just expired or a
// forged nonce. However they are combined, the log shows that a guess was tested.
void check_guesses(const Users& users, const Account& account, std::string_view plan) {
  Time now = fixed_time();
  const Server server =
      *Server::create({.realm = account.realm,
                       .algorithms = {all_algorithms().begin(), all_algorithms().end()},
                       .replay_store = *make_memory_store({4, fixed_bytes}),
                       .clock = [&] { return now; },
                       .random = fixed_bytes});
  const auto new_nonce = [&] { return parse_challenge(server.challenge()->at(0).value)->nonce; };
  const std::string expired = new_nonce();
  now += ServerOptions().nonce_lifetime;
  const std::array<std::string, 4> nonces = {new_nonce(), expired, expired, "forged"};
  const Password guess(std::string(account.password.value_or(Password("")).bytes()) + 'x');

  Headers headers;
  for (plan = plan.substr(0, 8); !plan.empty();) {
    const unsigned byte = choice(plan);
    const Algorithm algorithm = all_algorithms()[(byte >> 4U) % all_algorithms().size()];
    const std::string name = account.username + ((byte & 4U) != 0 ? "x" : "");
    const std::string& nonce = nonces[byte & 3U];
    const char* uri = (byte & 8U) != 0 ? "sip:other" : "sip:a";
    const Digest response =
        *compute_response(Ha1(hash_of(algorithm), name, account.realm, guess),
                          {algorithm, "REGISTER", uri, nonce, Qop::auth, NonceCount(1), "c"});
    const auto value =
        to_header_value(Credentials{name, account.realm, nonce, uri, std::string(response.hex()),
                                    algorithm, Qop::auth, NonceCount(1), "c"});
    if (value) headers.push_back({"Authorization", *value});
  }
  const std::vector<HeaderView> views(headers.begin(), headers.end());
  const WatchedUsers watched(users);
  const Reason reason =
      server
          .verify(
              {.method = "REGISTER", .uri = "sip:a", .headers = views, .retransmission_tag = "t"},
              watched)
          .reason();
  require(watched.asked == (reason == Reason::wrong_password || reason == Reason::unknown_user),
          "a digest that was tested and wrong gives a verdict that the fail2ban filter counts");
}

}  // namespace

void run(std::string_view input) {
  const Algorithm algorithm = all_algorithms()[choice(input) % all_algorithms().size()];
  const Qop qop = choice(input) % 2 == 0 ? Qop::auth : Qop::auth_int;
  const unsigned flags = choice(input);
  const Account account{
      .realm = field(input), .username = field(input), .password = Password(field(input))};
  const std::string uri = field(input);
  const std::string body = field(input);
  const std::string change = field(input) + 'x';

  const auto server =
      Server::create({.realm = account.realm,
                      .kind = (flags & 1U) != 0 ? HeaderKind::proxy : HeaderKind::www,
                      .algorithms = detail::list_of(algorithm),
                      .qops = detail::list_of(qop),
                      .replay_store = *make_memory_store({4, fixed_bytes}),
                      .allow_no_qop = (flags & 2U) != 0,
                      .offer_userhash = (flags & 4U) != 0,
                      .clock = fixed_time,
                      .random = fixed_bytes});
  Users users;
  if (!server || !users.set(account.realm, account.username,
                            {account.username, account.realm, *account.password}))
    return;
  check_guesses(users, account, change);
  const Request request{.method = "REGISTER", .uri = uri, .body = body};
  const Header challenge = server->challenge()->at(0);
  const HeaderView offered = challenge;
  const SelectedChallenge selected = select_challenges({401, {&offered, 1}})->at(0);

  // Headers from a stranger, who can get a good nonce too: '$' stands for it.
  for (int count = 0; count < 8 && !input.empty(); ++count) {
    std::string value = field(input);
    if (const std::size_t at = value.find('$'); at != std::string::npos)
      value.replace(at, 1, selected.challenge.nonce);
    require(
        !judge(*server, users, request, {credentials_header(selected.kind), value}).authenticated(),
        "a stranger is refused");
  }

  const auto answer = answer_challenge(selected, account, {request.method, uri, body},
                                       {.extended_username = (flags & 8U) != 0}, {"c"});
  if (!answer) return;
  check_changes(*server, users, request, *answer, change);
  const Verdict verdict = judge(*server, users, request, *answer);
  require(verdict.authenticated() && verdict.username() == account.username,
          "the server accepts what the client answers");
  require(judge(*server, users, request, *answer).reason() == Reason::replay,
          "nothing is accepted twice");
  check_spares(*server, users, request, *answer, account);
}

}  // namespace sipauth::fuzz
