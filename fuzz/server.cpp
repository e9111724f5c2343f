// Input: four bytes of choices, then realm|user|password|uri|body|change|headers...
// The first byte picks the property, so that an input is quick and the fuzzer learns what it did.
#include "sipauth/server.hpp"

#include <map>
#include <tuple>
#include <utility>

#include "sipauth/answer.hpp"
#include "sipauth/audit.hpp"
#include "sipauth/response.hpp"
#include "sipauth/sipauth.h"
#include "sipauth/users.hpp"
#include "target.hpp"

namespace sipauth::fuzz {
namespace {

// What an input says.
struct Plot {
  explicit Plot(std::string_view input)
      : algorithm(all_algorithms()[choice(input) % all_algorithms().size()]),
        qop(choice(input) % 2 == 0 ? Qop::auth : Qop::auth_int),
        flags(choice(input)),
        realm(field(input)),
        user(field(input)),
        password(field(input)),
        uri(field(input)),
        body(field(input)),
        change(field(input) + 'x'),
        rest(input) {}

  [[nodiscard]] HeaderKind kind() const {
    return (flags & 1U) != 0 ? HeaderKind::proxy : HeaderKind::www;
  }
  [[nodiscard]] bool offers_userhash() const { return (flags & 4U) != 0; }

  Algorithm algorithm;
  Qop qop;
  unsigned flags;
  std::string realm, user, password, uri, body, change;
  std::string_view rest;
};

Time scene_time;

// Making a server takes longer than most checks, and a mutation seldom changes its options. No
// check depends on what the replay store holds already.
const Result<Server>& server_for(const Plot& plot) {
  static std::map<std::tuple<std::string, Qop, unsigned>, Result<Server>> servers;
  const std::tuple options(plot.realm, plot.qop, plot.flags & 7U);
  if (const auto made = servers.find(options); made != servers.end()) return made->second;
  if (servers.size() == 256) servers.clear();
  auto server = Server::create({.realm = plot.realm,
                                .kind = plot.kind(),
                                .algorithms = {all_algorithms().begin(), all_algorithms().end()},
                                .qops = detail::list_of(plot.qop),
                                .replay_store = *make_memory_store({4, fixed_bytes}),
                                .allow_no_qop = (plot.flags & 2U) != 0,
                                .offer_userhash = plot.offers_userhash(),
                                .clock = [] { return scene_time; },
                                .random = fixed_bytes});
  return servers.emplace(options, std::move(server)).first->second;
}

// A server with one user. It notes whether the user was looked up, since a digest is tested exactly
// then.
class Scene final : public UserStore {
 public:
  explicit Scene(const Plot& given)
      : plot(given),
        server(server_for(plot)),
        request{.method = "REGISTER", .uri = plot.uri, .body = plot.body} {
    scene_time = fixed_time();
  }

  [[nodiscard]] bool set_up() {
    return server &&
           users_.set(plot.realm, plot.user, {plot.user, plot.realm, Password(plot.password)});
  }

  [[nodiscard]] UserRecord find(const UserQuery& query) const override {
    require(!query.hashed || plot.offers_userhash(), "a hashed name is looked up only if offered");
    looked_up = true;
    return users_.find(query);
  }

  [[nodiscard]] Header challenge() const {
    return server->challenge({.algorithms = {&plot.algorithm, 1}})->at(0);
  }
  [[nodiscard]] std::string nonce() const { return parse_challenge(challenge().value)->nonce; }

  /// The user's credentials with the first count, for whoever wants to change them.
  [[nodiscard]] Credentials credentials(const std::string& nonce) const {
    return {plot.user,      plot.realm, nonce,         plot.uri, "",
            plot.algorithm, plot.qop,   NonceCount(1), "c"};
  }

  /// None if no header can carry them.
  [[nodiscard]] std::optional<std::string> signed_with(const std::string& password,
                                                       Credentials of) const {
    const Algorithm algorithm = of.algorithm.value_or(Algorithm::md5);
    const Ha1 ha1(hash_of(algorithm), of.username, of.realm, Password(password));
    of.response = compute_response(ha1, {algorithm, request.method, of.uri, of.nonce, of.qop,
                                         of.nonce_count.value_or(NonceCount(1)), "c", plot.body})
                      ->hex();
    auto value = to_header_value(of);
    return value ? std::optional(std::move(*value)) : std::nullopt;
  }

  Verdict judge(const std::vector<std::string>& values) {
    views_.clear();
    for (const std::string& value : values)
      views_.push_back({credentials_header(plot.kind()), value});
    request.headers = views_;
    looked_up = false;
    return server->verify(request, *this);
  }

  /// Also writes all that a server makes of the verdict.
  Verdict judge_and_reply(const std::string& value) {
    const std::vector<std::string> values = {value};
    const Verdict verdict = judge(values);
    request.algorithms = {&plot.algorithm, 1};
    require_safe(log_line(verdict, plot.change, request.method));
    require_safe(*server->challenge(request, verdict));
    if (const auto info = server->authentication_info(request, verdict, {.nextnonce = true}))
      require_safe(info->value);
    return verdict;
  }

  const Plot& plot;
  const Result<Server>& server;
  Request request;
  mutable bool looked_up = false;

 private:
  Users users_;
  std::vector<HeaderView> views_;
};

// A stranger can get a good nonce too: '$' stands for it.
void check_stranger(Scene& scene) {
  std::string value(scene.plot.rest);
  if (const std::size_t at = value.find('$'); at != std::string::npos)
    value.replace(at, 1, scene.nonce());
  const Verdict verdict = scene.judge_and_reply(value);
  require(!verdict.authenticated(), "a stranger is refused");
  require(!scene.looked_up || (scene.server->is_for_realm({"Authorization", value}) &&
                               scene.server->is_for_realm({"Proxy-Authorization", value})),
          "a proxy finds all credentials that the server would test, of either kind");
}

void check_round_trip(Scene& scene) {
  const Plot& plot = scene.plot;
  const Header challenge = scene.challenge();
  const HeaderView offered = challenge;
  const auto answer = answer_challenge(
      select_challenges({401, {&offered, 1}})->at(0),
      {.realm = plot.realm, .username = plot.user, .password = Password(plot.password)},
      {scene.request.method, plot.uri, plot.body}, {.extended_username = (plot.flags & 8U) != 0},
      {"c"});
  if (!answer) return;
  const Verdict verdict = scene.judge_and_reply(answer->value);
  require(verdict.authenticated() && verdict.username() == plot.user,
          "the server accepts what the client answers");
  require(scene.judge({answer->value}).reason() == Reason::replay, "nothing is accepted twice");
}

void check_change(Scene& scene) {
  const Plot& plot = scene.plot;
  const auto right = scene.signed_with(plot.password, scene.credentials(scene.nonce()));
  if (!right) return;
  Credentials changed = *parse_credentials(*right);
  const std::string body = plot.body + plot.change;
  char& digit = changed.response[plot.change.size() % changed.response.size()];
  const auto place = static_cast<std::size_t>(plot.algorithm) + 1 + plot.change.size() % 5;
  switch (plot.flags >> 4U) {
    case 0: changed.username += plot.change; break;
    case 1: changed.realm += plot.change; break;
    case 2: changed.nonce += plot.change; break;
    case 3: changed.uri += plot.change; break;
    case 4: changed.response += plot.change; break;
    case 5: changed.cnonce = "c" + plot.change; break;
    case 6: changed.nonce_count = NonceCount(2); break;
    case 7: changed.qop = plot.qop == Qop::auth ? Qop::auth_int : Qop::auth; break;
    case 8: digit = digit == '0' ? '1' : '0'; break;
    case 9: changed.algorithm = all_algorithms()[place % all_algorithms().size()]; break;
    case 10: scene.request.method = "INVITE"; break;
    default:
      if (plot.qop != Qop::auth_int) return;
      scene.request.body = body;
  }
  const auto value = to_header_value(changed);
  if (!value) return;
  const Reason reason = scene.judge({*value}).reason();
  require(reason != Reason::authenticated, "a change to an authenticated field is refused");
  if (changed.algorithm != plot.algorithm && hash_of(plot.algorithm) == Hash::md5) {
    require((reason == Reason::mislabelled_md5) ==
                (hash_of(changed.algorithm.value_or(Algorithm::md5)) != Hash::md5),
            "an MD5 digest under the name of SHA-2 is called that");
  }
}

void check_spares(Scene& scene) {
  Credentials credentials = scene.credentials(scene.nonce());
  std::vector<std::string> values;
  for (const std::uint32_t count : {3U, 2U, 4U}) {
    credentials.nonce_count = NonceCount(count);
    const auto value = scene.signed_with(scene.plot.password, credentials);
    if (!value) return;
    values.push_back(*value);
  }
  require(scene.judge({values[0]}).authenticated(), "right credentials are accepted");
  require(scene.judge(values).authenticated(), "used credentials do not hide fresh ones");
  require(scene.judge(values).reason() == Reason::replay, "no spare is accepted later");
}

// Each byte of the plan makes one header: a captured one, or one with a wrong password under a
// live, a just expired or a forged nonce. However they are combined, the log shows a tested guess.
void check_guesses(Scene& scene) {
  const Plot& plot = scene.plot;
  const std::string expired = scene.nonce();
  scene_time += ServerOptions().nonce_lifetime;
  const std::string live = scene.nonce();
  const auto captured = scene.signed_with(plot.password, scene.credentials(live));
  if (!captured) return;
  require(scene.judge({*captured}).authenticated(), "right credentials are accepted");

  std::vector<std::string> values;
  bool must_show = false;
  bool other_user_first = false;
  bool has_live = false;
  for (std::string_view plan = std::string_view(plot.change).substr(0, 4); !plan.empty();) {
    const unsigned byte = choice(plan);
    Credentials guess =
        scene.credentials(std::array<std::string, 4>{live, live, expired, "forged"}[byte & 3U]);
    const bool other_user = (byte & 4U) != 0;
    if (other_user) guess.username = plot.user == "x" ? "y" : "x";
    const bool replayed = (byte & 15U) == 1;
    if ((byte & 8U) != 0) guess.nonce_count = NonceCount(2);
    const auto value = replayed ? captured : scene.signed_with(plot.password + 'x', guess);
    if (!value) return;
    values.push_back(*value);
    if (guess.nonce != live) continue;
    if (!std::exchange(has_live, true)) other_user_first = other_user;
    must_show = must_show || (!replayed && other_user == other_user_first);
  }
  scene.request.retransmission_tag = "t";
  const Reason reason = scene.judge(values).reason();
  require(scene.looked_up == has_live, "a digest is tested only under a live nonce");
  require(must_show == (reason == Reason::wrong_password || reason == Reason::unknown_user),
          "a digest that was tested and wrong gives a verdict that the fail2ban filter counts");
}

// Through C, which alone takes a password in place of HA1s.
void check_empty_secret(const Plot& plot) {
  const auto text = [](std::string_view view) { return sipauth_str{view.data(), view.size()}; };
  sipauth_server_options options{};
  options.struct_size = sizeof options;
  options.realm = text("r");
  options.algorithms = text(name(plot.algorithm));
  sipauth_store* store = nullptr;
  sipauth_store_none(&store, nullptr);
  options.store = store;
  sipauth_request request{};
  request.struct_size = sizeof request;
  request.method = text("REGISTER");
  request.uri = text(plot.uri);
  sipauth_server* server = nullptr;
  sipauth_verdict* verdict = nullptr;
  sipauth_headers* challenges = nullptr;
  sipauth_server_new(&options, &server, nullptr);
  sipauth_verdict_new(&verdict, nullptr);
  sipauth_server_challenge(server, &request, verdict, &challenges, nullptr);

  const HeaderView offered{"WWW-Authenticate", sipauth_headers_items(challenges)->value.data};
  const auto answer =
      answer_challenge(select_challenges({401, {&offered, 1}})->at(0),
                       {.username = plot.user, .ha1s = {plot.user, "r", Password("")}},
                       {"REGISTER", plot.uri}, {}, {"c"});
  if (answer) {
    const sipauth_header header{text(answer->name), text(answer->value)};
    request.headers = &header;
    request.header_count = 1;
    sipauth_server_verify(server, &request, nullptr, verdict, nullptr);
    sipauth_server_finish_with_password(
        server, &request, (plot.flags & 1U) != 0 ? text("") : sipauth_str{}, verdict, nullptr);
    require(sipauth_verdict_decision(verdict) == SIPAUTH_REFUSE,
            "an absent or empty secret lets nobody in");
  }
  sipauth_headers_free(challenges);
  sipauth_verdict_free(verdict);
  sipauth_server_free(server);
  sipauth_store_free(store);
}

}  // namespace

void run(std::string_view input) {
  constexpr std::array checks = {check_stranger, check_stranger, check_stranger, check_round_trip,
                                 check_change,   check_spares,   check_guesses};
  const unsigned property = choice(input) % (checks.size() + 1);
  const Plot plot(input);
  if (property == checks.size()) return check_empty_secret(plot);
  if (Scene scene(plot); scene.set_up()) checks[property](scene);
}

}  // namespace sipauth::fuzz
