#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "sipauth/client.hpp"

// The cast of the client tests. Digests for alice, pw, n1 and c1 come from Python's hashlib.
namespace sipauth {

inline constexpr OutgoingRequest registration{.method = "REGISTER", .uri = "sip:example.com"};

inline Account alice(std::string realm = "example.com", std::string_view password = "pw") {
  return {.realm = std::move(realm), .username = "alice", .password = Password(password)};
}

/// Makes every cnonce 32 zeros.
inline ClientOptions zero_cnonces() {
  return {.random = [](std::span<std::byte> out) { std::ranges::fill(out, std::byte{0}); }};
}

inline Header asks(const std::string& nonce, const std::string& more = "qop=\"auth\"",
                   const std::string& realm = "example.com", HeaderKind kind = HeaderKind::www) {
  return {std::string(challenge_header(kind)),
          "Digest realm=\"" + realm + "\", nonce=\"" + nonce + "\", " + more};
}

inline Header proxy_asks(const std::string& nonce, const std::string& more = "qop=\"auth\"") {
  return asks(nonce, more, "edge.example.com", HeaderKind::proxy);
}

/// One request of a client, as a test drives it.
class Call {
 public:
  explicit Call(Client& client, OutgoingRequest request = registration,
                ExchangeOptions options = {})
      : exchange(client.begin(std::move(options))), request_(request) {
    send();
  }

  Call(Exchange begun, OutgoingRequest request) : exchange(std::move(begun)), request_(request) {
    send();
  }

  void send() { sent = *exchange.authorize(request_); }

  /// Takes a response, and sends again if the client says so.
  Outcome gets(int status, const Headers& headers = {}, std::string_view body = {}) {
    const std::vector<HeaderView> views(headers.begin(), headers.end());
    step = exchange.on_response({status, views, body});
    if (step.retry()) send();
    return step.outcome;
  }

  [[nodiscard]] Credentials credentials(std::size_t index = 0) const {
    return *parse_credentials(sent.at(index).value);
  }

  /// "nonce/count" for each header sent, with "-" for the RFC 2069 form.
  [[nodiscard]] std::string counts() const {
    std::string text;
    for (std::size_t i = 0; i < sent.size(); ++i) {
      const Credentials one = credentials(i);
      text.append(i == 0 ? "" : " ").append(one.nonce).append("/");
      text.append(one.nonce_count ? std::to_string(one.nonce_count->value()) : "-");
    }
    return text;
  }

  Exchange exchange;
  Headers sent;
  Step step;

 private:
  OutgoingRequest request_;
};

/// Takes a client through one challenge and a 200.
inline void log_in(Client& client, const Header& challenge,
                   OutgoingRequest request = registration) {
  Call call(client, request);
  ASSERT_EQ(call.gets(401, {challenge}), Outcome::retry);
  ASSERT_EQ(call.gets(200), Outcome::done);
}

}  // namespace sipauth
