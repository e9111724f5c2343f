#include "digest/aka/credentials.hpp"
#include "digest/aka/tokens.hpp"
#include "sipauth/aka_server.hpp"
#include "sipauth/audit.hpp"
#include "sipauth/client.hpp"
#include "sipauth/milenage.hpp"
#include "target.hpp"

namespace sipauth::fuzz {
namespace {

constexpr const char* aka_user = "001010000000001@ims.example.com";
constexpr const char* aka_realm = "ims.example.com";
constexpr OutgoingRequest aka_request{.method = "REGISTER", .uri = "sip:ims.example.com"};

const Milenage& subscriber() {
  static const Milenage keys =
      *Milenage::from_opc(Password("0123456789abcdef"), Password("fedcba9876543210"));
  return keys;
}

void read_tokens(std::string_view text) {
  if (const auto challenge = detail::parse_aka_nonce(text)) {
    const std::string written = detail::to_nonce(*challenge);
    require(written.substr(0, 42) == text.substr(0, 42) &&
                detail::parse_aka_nonce(written) == challenge,
            "a nonce is read as it was written");
  }
  if (const auto auts = detail::parse_auts(text)) {
    require(detail::to_base64(detail::chars_of(*auts)).view().substr(0, 18) == text.substr(0, 18),
            "auts is read as it was written");
  }
}

// The SIM takes any challenge, so that the fuzzer gets past the MAC.
void answer_as_client(std::string_view value, bool out_of_sync) {
  Client client({}, {.random = fixed_bytes});
  int questions = 0;
  client.add_sim_account({.username = aka_user}, [&](const AkaChallenge&) {
    ++questions;
    return out_of_sync ? SimReply(Auts{})
                       : SimReply(subscriber().make_vector(1, 0, fixed_bytes)->secrets);
  });
  Exchange exchange = client.begin();
  const HeaderView header{"WWW-Authenticate", value};
  for (int tries = 0;; ++tries) {
    require(tries <= 9, "retries are bounded");
    const auto headers = exchange.authorize(aka_request);
    if (!headers) break;
    require_safe(*headers);
    if (!exchange.on_response({401, {&header, 1}}).retry()) break;
  }
  require(questions <= 1, "the SIM is asked once for a challenge");
}

void judge_as_server(std::string_view value) {
  const AkaServer server =
      *AkaServer::create({.realm = aka_realm,
                          .algorithms = {all_aka_algorithms().begin(), all_aka_algorithms().end()},
                          .qops = {Qop::auth, Qop::auth_int},
                          .allow_no_qop = true,
                          .clock = fixed_time});
  // With the nonce that the credentials have, so that they get as far as the digest.
  AkaVector vector = *subscriber().make_vector(1, 0, fixed_bytes);
  const auto credentials = detail::read_aka_credentials(value, aka_realm);
  if (credentials) vector.challenge = credentials->challenge.value_or(vector.challenge);
  require_safe(*server.challenge(aka_user, vector));

  const HeaderView header{"Authorization", value};
  const Request request{aka_request.method, aka_request.uri, {&header, 1}};
  const Verdict verdict = server.verify(request);
  require_safe(log_line(verdict, "", request.method));
  require(verdict.offset() <= value.size(), "a fault lies in the header");
  require(verdict.authenticated() == verdict.aka_keys().has_value(), "keys go with success");
  require((verdict.reason() == Reason::out_of_sync) == verdict.aka_resync().has_value(),
          "auts goes with out_of_sync");
  require(!verdict.authenticated() || (credentials && !credentials->has_auts),
          "auts never authenticates");
  if (const auto info = server.authentication_info(request, verdict)) require_safe(info->value);
  const Verdict again = server.verify(request);
  require(!again.authenticated() && !again.aka_resync() && again.reason() != Reason::wrong_password,
          "a vector is taken once");
}

}  // namespace

void run(std::string_view input) {
  read_tokens(input);
  answer_as_client(input, input.size() % 2 == 0);
  judge_as_server(input);
}

}  // namespace sipauth::fuzz
