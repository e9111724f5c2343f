#include <algorithm>
#include <thread>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "base/text.hpp"
#include "base/uri.hpp"
#include "cli/json.hpp"
#include "cli/output.hpp"
#include "cli/password.hpp"
#include "commands/commands.hpp"
#include "sims/aka_headers.hpp"
#include "sims/sim_file.hpp"
#include "sipauth/client.hpp"
#include "sofia/phone.hpp"

namespace sipauth::tool {
namespace {

// Why a registration failed: a stable name, and a sentence.
struct Failure {
  std::string reason;
  std::string message;
};

bool is_challenge(const HeaderView& header) {
  return detail::equals_ignore_case(header.name, challenge_header(HeaderKind::www)) ||
         detail::equals_ignore_case(header.name, challenge_header(HeaderKind::proxy));
}

class Register final : public Command {
  void describe(Usage& usage) override {
    usage.about("Register as a phone does, and show each exchange",
                "sipauth register --server 127.0.0.1:5060 sip:alice@example.com");
    usage.required("--server HOST:PORT", server_, "The registrar or outbound proxy");
    usage.option("--user U", user_, "The user name, if not the AOR's");
    usage.option("--transport udp|tcp", transport_, "The transport");
    usage.option("--algorithms LIST", algorithms_, "Answer only these; the server's order decides");
    usage.option("--qop LIST", qops_,
                 "Use only these, and send one even if the challenge has none");
    usage.number("--count N", count_, {1, 1'000'000'000}, "How often to register");
    usage.number("--interval MILLISECONDS", interval_, {0, 86'400'000}, "The pause between two");
    usage.number("--expires SECONDS", expires_, {0, 86'400}, "How long the binding is to last");
    usage.number("--timeout SECONDS", timeout_, {1, 3600}, "How long to wait for each response");
    usage.flag("--mutual", mutual_, "Fail unless the server proves itself with rspauth");
    usage.flag("--empty-credentials", announce_,
               "Name the user in the first request, as IMS expects");
    usage.flag("--no-send-ahead", no_send_ahead_, "Wait for a challenge in every registration");
    usage.flag("--retry-on-new-nonce", retry_on_new_nonce_,
               "Try once more if refused with a new nonce but no stale=true");
    usage.flag("--json", json_, "Print one JSON object at the end");
    password_.describe(usage);
    usage.option("--sims FILE", sims_path_,
                 "Answer AKA with the user's SIM, and save its SQN here");
    usage.required("AOR", aor_, "The address of record");
  }

  Answer run() override {
    const Phone::Settings settings = phone_settings();
    const AlgorithmList allowed =
        algorithms_ ? AlgorithmList::parse(*algorithms_, sims_path_.has_value()) : AlgorithmList();
    ClientOptions options{
        .policy = {.algorithms = allowed.plain, .always_send_qop = qops_.has_value()},
        .require_mutual_authentication = mutual_};
    if (qops_) options.policy.qops = parse_qops(*qops_);
    Client client({}, options);
    if (announce_) announced_realm_ = domain_;
    if (sims_path_ && allowed.allows_sim()) {
      add_sims(client, *sims_path_, allowed);
    } else {
      client.add_account({.username = user_.value_or(aor_user_), .password = password_.get()});
    }
    client.set_send_ahead(!no_send_ahead_);
    client.set_retry_on_new_nonce(retry_on_new_nonce_);

    auto phone = Phone::create(settings);
    std::optional<Failure> failure;
    if (!phone) failure = {"unreachable", phone.error().message};
    std::int64_t registered = 0;
    while (!failure && registered < count_) {
      if (registered > 0) std::this_thread::sleep_for(std::chrono::milliseconds(interval_));
      failure = register_once(client, **phone, settings.request_uri);
      if (!failure) ++registered;
    }

    if (json_) {
      print_json({{"registered", !failure},
                  {"registrations", registered},
                  {"reason", failure ? Json(failure->reason) : Json()},
                  {"message", failure ? Json(failure->message) : Json()},
                  {"exchanges", exchanges_}});
    } else if (!failure) {
      std::cout << "registered " << aor_
                << (count_ > 1 ? ", " + std::to_string(count_) + " times" : "") << '\n';
    }
    if (failure) complain("not registered: " + failure->message);
    return failure ? Answer::no : Answer::yes;
  }

  // A password is used too if one is given, but is not asked for.
  void add_sims(Client& client, const std::string& path, const AlgorithmList& allowed) {
    const SimFile file = must(SimFile::load(path));
    std::vector<SimRecord> sims = file.of_user(user_.value_or(aor_user_ + '@' + domain_));
    if (sims.empty() && !user_) sims = file.of_user(aor_user_);
    if (sims.empty()) {
      throw Trouble(
          path + ": there is no line for " +
          user_.value_or(aor_user_ + '@' + domain_ + " or " + aor_user_ + "; give --user"));
    }
    const auto password = allowed.allows_password() ? password_.given() : std::nullopt;
    client.add_account({.username = sims.front().user, .password = password});
    for (const SimRecord& sim : sims) {
      client.add_sim_account({sim.realm, sim.user, password}, sim_in_file(path, sim), allowed.aka);
    }
    // A core must know who asks before it can challenge (RFC 3310 §5.2).
    const bool has_domain = std::ranges::count(sims, domain_, &SimRecord::realm) != 0;
    announced_realm_ = has_domain ? domain_ : sims.front().realm;
  }

  Phone::Settings phone_settings() {
    std::ranges::transform(transport_, transport_.begin(), detail::to_lower);
    if (transport_ != "udp" && transport_ != "tcp") throw Trouble("--transport takes udp or tcp");
    if (!detail::parse_sip_uri(aor_)) aor_.insert(0, "sip:");
    const auto uri = detail::parse_sip_uri(aor_);
    const auto is_plain = [](char c) {
      return c > ' ' && c <= '~' && c != '<' && c != '>' && c != '"';
    };
    if (!uri || !std::ranges::all_of(aor_, is_plain)) {
      throw Trouble(
          "the AOR must be a URI like sip:alice@example.com, with other characters as %HH");
    }
    if (uri->secure) throw Trouble("a sips: address needs TLS, which this command does not speak");
    if (uri->password) throw Trouble("the AOR must not hold a password");
    if (!user_ && !uri->user) throw Trouble("the AOR has no user; give --user");
    aor_user_ = detail::unescape_uri_part(uri->user.value_or(""));
    domain_ = uri->host;
    return {.server = Address::parse(server_),
            .transport = transport_,
            .address_of_record = aor_,
            .request_uri = "sip:" + domain_ + (uri->port ? ':' + std::to_string(*uri->port) : ""),
            .expires = std::chrono::seconds(expires_),
            .timeout = std::chrono::seconds(timeout_)};
  }

  std::optional<Failure> register_once(Client& client, Phone& phone, const std::string& uri) {
    Exchange exchange = client.begin({.empty_credentials_realm = announced_realm_});
    while (true) {
      const auto credentials = exchange.authorize({.method = "REGISTER", .uri = uri});
      if (!credentials) return Failure{"cannot_answer", credentials.error().message};
      const auto text = phone.send_register(*credentials);
      if (!text) return Failure{"unreachable", text.error().message};
      const auto response = detail::parse_message(*text, detail::Origin::wire);
      if (!response) return Failure{"malformed_response", response.error().message};

      const Step step = exchange.on_response({response->status, response->headers, response->body});
      show(uri, *credentials, *response, step);
      if (step.retry()) continue;
      if (step.gave_up()) {
        std::string message =
            step.message + (step.realm.empty() ? "" : " (realm " + step.realm + ")");
        if (!sims_path_ && has_aka_challenge(response->headers)) message += "; AKA needs --sims";
        return Failure{std::string(name(step.outcome)), message};
      }
      if (response->status < 300) return std::nullopt;
      return Failure{"rejected", "the server answered " + std::to_string(response->status) + ' ' +
                                     std::string(response->reason)};
    }
  }

  // The digests are left out, since whoever reads them can try passwords against them.
  void show(const std::string& uri, const Headers& sent, const detail::Message& response,
            const Step& step) {
    Json answers = Json::array();
    std::string lines = "> REGISTER " + uri + '\n';
    for (const Header& header : sent) {
      const OwnCredentials own(header.value);
      const Credentials credentials = must(parse_credentials(own.plain));
      const std::string_view algorithm =
          own.aka ? name(*own.aka) : name(credentials.algorithm.value_or(Algorithm::md5));
      const auto& count = credentials.nonce_count;
      answers.push_back({{"header", header.name},
                         {"realm", credentials.realm},
                         {"algorithm", algorithm},
                         {"qop", name_or_null(credentials.qop)},
                         {"nc", count ? Json(count->value()) : Json()}});
      if (own.aka) answers.back()["auts"] = own.has_auts;
      lines.append(">   ")
          .append(header.name)
          .append(": user ")
          .append(in_quotes(credentials.username));
      lines.append(", realm ").append(in_quotes(credentials.realm));
      if (!credentials.response.empty()) lines.append(", ").append(algorithm);
      if (credentials.qop) lines.append(", qop=").append(name(*credentials.qop));
      if (count) lines.append(", nc=").append(count->text());
      if (own.has_auts) lines += ", auts (the SIM asks to resynchronise)";
      lines += '\n';
    }
    if (json_) {
      exchanges_.push_back({{"credentials", answers},
                            {"status", response.status},
                            {"outcome", name(step.outcome)},
                            {"server_authenticated", step.server_authenticated}});
      return;
    }
    std::cout << lines << "< " << response.status << ' ' << detail::printable(response.reason)
              << (step.server_authenticated ? " (the server proved itself with rspauth)" : "")
              << '\n';
    for (const HeaderView& header : response.headers) {
      if (!is_challenge(header)) continue;
      std::cout << "<   " << header.name << ": "
                << detail::printable(with_keys_hidden(detail::unfold(header.value))) << '\n';
    }
    std::cout.flush();
  }

  std::string server_;
  std::optional<std::string> user_;
  std::string transport_ = "udp";
  std::optional<std::string> algorithms_;
  std::optional<std::string> qops_;
  std::int64_t count_ = 1;
  std::int64_t interval_ = 0;
  std::int64_t expires_ = 300;
  std::int64_t timeout_ = 10;
  bool mutual_ = false;
  bool announce_ = false;
  bool no_send_ahead_ = false;
  bool retry_on_new_nonce_ = false;
  bool json_ = false;
  PasswordSource password_;
  std::optional<std::string> sims_path_;
  std::string aor_;
  std::string aor_user_;
  std::string domain_;
  /// Empty unless the first request has empty credentials.
  std::string announced_realm_;
  Json exchanges_ = Json::array();
};

}  // namespace

void add_register(Usage& usage) { usage.command("register", std::make_unique<Register>()); }

}  // namespace sipauth::tool
