#include <algorithm>
#include <thread>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "base/number.hpp"
#include "base/uri.hpp"
#include "cli/json.hpp"
#include "cli/output.hpp"
#include "cli/password.hpp"
#include "commands/commands.hpp"
#include "phone/failure.hpp"
#include "phone/transcript.hpp"
#include "phone/user_agent.hpp"
#include "sims/aka_headers.hpp"
#include "sims/sim_file.hpp"
#include "sipauth/client.hpp"

namespace sipauth::tool {
namespace {

constexpr std::int64_t longest_expires = 86'400;

SipTransport transport_named(std::string_view text) {
  for (const SipTransport transport : {SipTransport::udp, SipTransport::tcp, SipTransport::tls}) {
    if (detail::equals_ignore_case(text, name(transport))) return transport;
  }
  throw Trouble("--transport takes udp, tcp or tls");
}

// What a 423 asks for (RFC 3261 §10.2.8), or else 0.
std::int64_t shortest_expires(const detail::Message& response) {
  const std::string_view text = response.find("Min-Expires").value_or("");
  return response.status == 423 ? detail::whole_number<std::int64_t>(text).value_or(0) : 0;
}

class Register final : public Command {
  void describe(Usage& usage) override {
    usage.about("Register as a phone does, and show each exchange",
                "sipauth register --server 127.0.0.1:5060 sip:alice@example.com");
    usage.required("--server HOST:PORT", server_, "The registrar or outbound proxy");
    usage.option("--user U", user_, "The user name, if not the AOR's");
    usage.option("--transport udp|tcp|tls", transport_, "By default udp, and tls for a sips: AOR");
    usage.option("--ca FILE", ca_path_,
                 "For TLS, trust these PEM certificates in place of the system's");
    usage.flag("--query", query_, "Send no Contact: test the password, and take none of the calls");
    usage.option("--algorithms LIST", algorithms_, "Answer only these; the server's order decides");
    usage.option("--qop LIST", qops_,
                 "Use only these, and send one even if the challenge has none");
    usage.number("--count N", count_, {1, 1'000'000'000}, "How often to register");
    usage.number("--interval MILLISECONDS", interval_, {0, 86'400'000}, "The pause between two");
    usage.number("--expires SECONDS", expires_, {0, longest_expires},
                 "How long the binding is to last");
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
    UserAgent phone(phone_settings());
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

    std::optional<Failure> failure;
    try {
      for (; registered_ < count_; ++registered_) {
        if (registered_ > 0) std::this_thread::sleep_for(std::chrono::milliseconds(interval_));
        register_once(client, phone);
      }
    } catch (const Failure& caught) {
      failure = caught;
    }
    report(failure);
    return failure ? Answer::no : Answer::yes;
  }

  void report(const std::optional<Failure>& failure) const {
    if (json_) {
      print_json({{"registered", !failure},
                  {"registrations", registered_},
                  {"reason", failure ? Json(failure->reason()) : Json()},
                  {"message", failure ? Json(failure->what()) : Json()},
                  {"exchanges", exchanges_}});
    } else if (!failure) {
      std::cout << (query_ ? "queried " : "registered ") << aor_
                << (count_ > 1 ? ", " + std::to_string(count_) + " times" : "")
                << (query_ && !was_challenged_ ? ", but the server asked for no password" : "")
                << '\n';
    }
    if (failure)
      complain(std::string(query_ ? "the query failed: " : "not registered: ") + failure->what());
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

  UserAgent::Settings phone_settings() {
    if (!detail::parse_sip_uri(aor_)) aor_.insert(0, "sip:");
    const auto uri = detail::parse_sip_uri(aor_);
    const auto is_plain = [](char c) {
      return c > ' ' && c <= '~' && c != '<' && c != '>' && c != '"';
    };
    if (!uri || !std::ranges::all_of(aor_, is_plain)) {
      throw Trouble(
          "the AOR must be a URI like sip:alice@example.com, with other characters as %HH");
    }
    if (uri->password) throw Trouble("the AOR must not hold a password");
    if (!user_ && !uri->user) throw Trouble("the AOR has no user; give --user");
    aor_user_ = detail::unescape_uri_part(uri->user.value_or(""));
    domain_ = uri->host;
    request_uri_ = (uri->secure ? "sips:" : "sip:") + domain_ +
                   (uri->port ? ':' + std::to_string(*uri->port) : "");
    const SipTransport transport =
        transport_named(transport_.value_or(uri->secure ? "tls" : "udp"));
    const bool has_tls = transport == SipTransport::tls;
    if (uri->secure && !has_tls) throw Trouble("a sips: address needs --transport tls");
    if (ca_path_ && !has_tls) throw Trouble("--ca needs --transport tls");
    return {.server = Address::parse(server_, has_tls ? 5061 : 5060),
            .transport = transport,
            .ca_path = ca_path_,
            .address_of_record = aor_,
            .request_uri = request_uri_,
            .timeout = std::chrono::seconds(timeout_)};
  }

  void register_once(Client& client, UserAgent& phone) {
    // A proxy and the registrar behind it may each have a minimum.
    for (int raises_left = 2;; --raises_left) {
      const std::string text = authenticate(client, phone);
      const detail::Message response = must(detail::parse_message(text, detail::Origin::wire));
      if (response.status < 300) return;
      const std::int64_t asked = shortest_expires(response);
      const bool makes_binding = !query_ && expires_ != 0;
      if (!makes_binding || raises_left == 0 || asked <= expires_ || asked > longest_expires) {
        throw Failure("rejected", "the server answered " + std::to_string(response.status) + ' ' +
                                      std::string(response.reason));
      }
      expires_ = asked;
    }
  }

  // Answers challenges until another response comes, and gives that.
  std::string authenticate(Client& client, UserAgent& phone) {
    const auto expires = query_ ? std::nullopt : std::optional(std::chrono::seconds(expires_));
    Exchange exchange = client.begin({.empty_credentials_realm = announced_realm_});
    while (true) {
      const auto credentials = exchange.authorize({.method = "REGISTER", .uri = request_uri_});
      if (!credentials) throw Failure("cannot_answer", credentials.error().message);
      std::string text = phone.send_register(*credentials, expires);
      const detail::Message response = must(detail::parse_message(text, detail::Origin::wire));
      const Step step = exchange.on_response({response.status, response.headers, response.body});
      show({request_uri_, *credentials, response, step, query_});
      if (step.gave_up()) {
        std::string message =
            step.message + (step.realm.empty() ? "" : " (realm " + step.realm + ")");
        if (!sims_path_ && has_aka_challenge(response.headers)) message += "; AKA needs --sims";
        throw Failure(name(step.outcome), message);
      }
      if (!step.retry()) return text;
      was_challenged_ = true;
    }
  }

  void show(const RegisterExchange& exchange) {
    if (json_) return exchanges_.push_back(as_json(exchange));
    std::cout << as_text(exchange) << std::flush;
  }

  std::string server_;
  std::optional<std::string> user_;
  std::optional<std::string> transport_;
  std::optional<std::string> ca_path_;
  std::optional<std::string> algorithms_;
  std::optional<std::string> qops_;
  std::int64_t count_ = 1;
  std::int64_t interval_ = 0;
  std::int64_t expires_ = 300;
  std::int64_t timeout_ = 10;
  bool query_ = false;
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
  std::string request_uri_;
  /// Empty unless the first request has empty credentials.
  std::string announced_realm_;
  std::int64_t registered_ = 0;
  bool was_challenged_ = false;
  Json exchanges_ = Json::array();
};

}  // namespace

void add_register(Usage& usage) { usage.command("register", std::make_unique<Register>()); }

}  // namespace sipauth::tool
