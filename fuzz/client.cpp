// Input: a byte of choices, then responses as SIP text, each ending in '|'.
#include "sipauth/client.hpp"

#include <array>

#include "base/message.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  const unsigned flags = choice(input);
  ClientOptions options{.require_mutual_authentication = (flags & 1U) != 0, .random = fixed_bytes};
  options.policy.prefer_strongest = (flags & 2U) != 0;
  options.policy.always_send_qop = (flags & 4U) != 0;
  Client client(
      {{.username = "alice", .password = Password("pw")},
       {.realm = "sha", .username = "bob", .ha1s = Ha1(Hash::sha256, "bob", "sha", Password("pw"))},
       {.realm = "far",
        .username = "secret-user",
        .password = Password("pw"),
        .peers = {"elsewhere"}}},
      options);
  client.set_send_ahead((flags & 8U) == 0);
  client.set_retry_on_new_nonce((flags & 16U) != 0);

  struct InFlight {
    Exchange exchange;
    int retries = 0;
  };
  const auto send = [&](InFlight& request) {
    const auto headers =
        request.exchange.authorize({"INVITE", "sip:bob@example.com", "body", "peer"});
    if (!headers) return;
    require_safe(*headers);
    require((flags & 8U) == 0 || request.retries > 0 || headers->empty(),
            "nothing is sent ahead when that is turned off");
    require(headers->size() <= 64, "a request's credentials are bounded");
    for (const Header& header : *headers) {
      require(parse_credentials(header.value)->username != "secret-user",
              "an untrusted peer gets no digest");
    }
  };
  std::array<InFlight, 2> requests = {InFlight{client.begin()}, InFlight{client.begin()}};
  for (InFlight& request : requests) send(request);

  for (int count = 0; count < 40 && !input.empty(); ++count) {
    const std::string text = field(input);
    const auto response = detail::parse_message(text, detail::Origin::wire);
    if (!response) continue;
    InFlight& request = requests[response->reason == "B" ? 1 : 0];
    const Step step =
        request.exchange.on_response({response->status, response->headers, response->body});
    if (step.outcome == Outcome::provisional) continue;
    if (step.retry()) {
      // With the cache, a request may start over once.
      require(++request.retries <= ((flags & 8U) == 0 ? 17 : 8),
              "no sequence of responses makes the client loop");
    } else {
      request = {client.begin()};
    }
    send(request);
  }

  const auto elsewhere = client.begin().authorize({"INVITE", "sip:carol@example.com", "", "peer"});
  require(elsewhere->empty(), "credentials stay with their destination");
}

}  // namespace sipauth::fuzz
