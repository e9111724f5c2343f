// A softphone's client. A registrar in the same program stands where the network would be.
#include <iostream>
#include <sipauth/client.hpp>
#include <sipauth/server.hpp>
#include <sipauth/users.hpp>

namespace {

class Network {
 public:
  explicit Network(const sipauth::Password& password) {
    if (!users_.set("example.com", "alice", {"alice", "example.com", password})) std::terminate();
  }

  sipauth::Response send(const sipauth::OutgoingRequest& sent,
                         const sipauth::Headers& credentials) {
    views_.assign(credentials.begin(), credentials.end());
    const auto verdict = server_.verify({sent.method, sent.uri, views_}, users_);
    challenges_ = *server_.challenge({}, verdict);
    views_.assign(challenges_.begin(), challenges_.end());
    return {verdict.authenticated() ? 200 : verdict.status(), views_};
  }

 private:
  sipauth::Server server_ = *sipauth::Server::create({.realm = "example.com"});
  sipauth::Users users_;
  sipauth::Headers challenges_;
  std::vector<sipauth::HeaderView> views_;
};

// The least that a phone needs.
bool register_simply(Network& network, const sipauth::Password& password) {
  sipauth::Response response;

  sipauth::Client client({{.realm = "example.com", .username = "alice", .password = password}});
  const sipauth::OutgoingRequest request{.method = "REGISTER", .uri = "sip:example.com"};
  auto exchange = client.begin();
  sipauth::Step step;
  do {
    response = network.send(request, *exchange.authorize(request));
    step = exchange.on_response(response);
  } while (step.retry());

  return response.status == 200 && !step.gave_up();
}

// Stands for a dialogue box. This user types the password once, and cancels after that.
bool ask_user(sipauth::Account& account) {
  if (account.password) return false;
  std::cout << "asking for the password of " << account.username << '\n';
  account.password = sipauth::Password("correct-horse");
  return true;
}

// The same for a phone that keeps its client, names its next hop, and may have to ask the user.
bool register_once(sipauth::Client& client, sipauth::Account& account, Network& network) {
  const sipauth::OutgoingRequest request{
      .method = "REGISTER", .uri = "sip:example.com", .peer = "proxy.example.com"};
  auto exchange = client.begin();
  sipauth::Response response;
  sipauth::Step step;
  do {
    const auto credentials = exchange.authorize(request);
    if (!credentials) return false;
    response = network.send(request, *credentials);
    step = exchange.on_response(response);

    const bool needs_password = step.outcome == sipauth::Outcome::missing_secret ||
                                step.outcome == sipauth::Outcome::wrong_password;
    if (needs_password && step.realm == account.realm && ask_user(account)) {
      client.set_account(account);
      step = exchange.resume();
    }
    std::cout << response.status << ": " << step.message << '\n';
  } while (step.retry());
  return response.status == 200 && !step.gave_up();
}

// Two lines at one PBX. Each exchange says whose it is.
bool register_one_of_two(Network& network, const sipauth::Password& password) {
  sipauth::Client client;
  for (const char* user : {"alice", "bob"}) {
    client.add_account({.realm = "example.com", .username = user, .password = password});
  }
  auto exchange = client.begin_as("alice");

  const sipauth::OutgoingRequest request{.method = "REGISTER", .uri = "sip:example.com"};
  sipauth::Response response;
  do {
    response = network.send(request, *exchange.authorize(request));
  } while (exchange.on_response(response).retry());
  return response.status == 200;
}

}  // namespace

int main() {
  const sipauth::Password password("correct-horse");
  Network network(password);
  if (!register_simply(network, password) || !register_one_of_two(network, password)) return 1;

  sipauth::Account account{
      .realm = "example.com", .username = "alice", .peers = {"proxy.example.com"}};
  sipauth::Client client({account});

  // The first registration is challenged. The refresh sends its credentials ahead.
  if (!register_once(client, account, network)) return 1;
  if (!register_once(client, account, network)) return 1;

  // Now every request waits for its challenge.
  client.set_send_ahead(false);
  if (!register_once(client, account, network)) return 1;

  // After a restart, the phone still knows that this realm has no need of MD5.
  const std::vector<std::string> saved = client.sha2_realms();
  sipauth::Client restarted({account});
  restarted.set_sha2_realms(saved);
  return restarted.sha2_realms() == std::vector<std::string>{"example.com"} ? 0 : 1;
}
