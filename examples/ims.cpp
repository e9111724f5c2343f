// A phone with a SIM logs in to an IMS core whose sequence number is behind. Both are in this
// program, and the keys are those of test set 3 in 3GPP TS 35.207.
#include <iostream>
#include <sipauth/aka_server.hpp>
#include <sipauth/client.hpp>
#include <sipauth/milenage.hpp>
#include <vector>

namespace {

constexpr const char* user = "001010000000001@ims.example.com";
constexpr const char* realm = "ims.example.com";
// How far ahead of its own a card accepts an SQN (3GPP TS 33.102 annex C.3.2).
constexpr sipauth::Sqn card_range = sipauth::Sqn{32} << 28U;

struct Reply {
  int status;
  sipauth::Headers headers;
};

struct Core {
  sipauth::Milenage keys;
  sipauth::AkaServer server = *sipauth::AkaServer::create({.realm = realm});
  sipauth::Sqn sqn = 0;

  Reply handle(const sipauth::Request& request) {
    const sipauth::Verdict verdict = server.verify(request);
    std::cout << "core: " << name(verdict.reason()) << '\n';
    if (verdict.authenticated()) return {200, {*server.authentication_info(request, verdict)}};
    if (verdict.status() != 401) return {verdict.status(), {}};
    if (verdict.username() != user) return {403, {}};

    if (const auto resync = verdict.aka_resync()) {
      const sipauth::Sqn at_sim = keys.read_auts(resync->rand, resync->auts).value_or(sqn);
      if (at_sim > sqn || sqn - at_sim >= card_range) sqn = at_sim;
    }
    sqn += 32;  // A real core saves it here.
    return {401, *server.challenge(user, *keys.make_vector(sqn), request, verdict)};
  }
};

sipauth::Result<void> save(sipauth::Sqn sqn) {
  std::cout << "phone: saved SQN " << sqn << '\n';
  return {};
}

}  // namespace

int main() {
  const sipauth::Password k(
      {"\xfe\xc8\x6b\xa6\xeb\x70\x7e\xd0\x89\x05\x75\x7b\x1b\xb4\x4b\x8f", 16});
  const sipauth::Password opc(
      {"\x10\x06\x02\x0f\x0a\x47\x8b\xf6\xb6\x99\xf1\x5c\x06\x2e\x42\xb3", 16});
  const sipauth::Sqn saved_sqn = 4096;

  const auto keys = sipauth::Milenage::from_opc(k, opc);
  if (!keys) return 1;
  sipauth::Client client;
  client.add_sim_account({.realm = realm, .username = user}, keys->sim(saved_sqn, save));
  auto exchange = client.begin({.empty_credentials_realm = realm});

  Core core{*keys};
  const sipauth::OutgoingRequest request{.method = "REGISTER", .uri = "sip:ims.example.com"};
  sipauth::Step step;
  do {
    const sipauth::Headers credentials = *exchange.authorize(request);
    const std::vector<sipauth::HeaderView> sent(credentials.begin(), credentials.end());
    const Reply reply = core.handle({request.method, request.uri, sent});
    const std::vector<sipauth::HeaderView> received(reply.headers.begin(), reply.headers.end());
    step = exchange.on_response({reply.status, received});
  } while (step.retry());
  return step.server_authenticated && exchange.aka_keys() ? 0 : 1;
}
