#pragma once

#include <gtest/gtest.h>

#include <memory>
#include <string>
#include <vector>

#include "digest/c/sized.hpp"
#include "harness/oracle.hpp"

// A phone that uses only the C interface, and gets its responses as SIP text.
namespace c_phone {

template <typename Handle>
using Held = std::unique_ptr<Handle, void (*)(Handle*)>;
using Texts = std::vector<std::string>;

inline sipauth_account account_for(const char* user, const char* password) {
  auto account = sized<sipauth_account>();
  account.username = sipauth_text(user);
  account.password = sipauth_text(password);
  return account;
}

inline sipauth_outgoing outgoing(const char* method, const char* uri, const char* peer = "") {
  return {
      sizeof(sipauth_outgoing), sipauth_text(method), sipauth_text(uri), {}, sipauth_text(peer)};
}

inline std::string lines_of(sipauth_headers* given) {
  const Held<sipauth_headers> headers(given, sipauth_headers_free);
  std::string lines;
  for (std::size_t i = 0; i < sipauth_headers_count(given); ++i) {
    const sipauth_header header = sipauth_headers_items(given)[i];
    lines.append(text_of(header.name)).append(": ").append(text_of(header.value));
  }
  return lines;
}

/// One request and its retries.
class Request {
 public:
  Request(sipauth_exchange* begun, const sipauth_outgoing& request)
      : exchange(begun, sipauth_exchange_free), request_(request) {
    send();
  }

  /// Takes a response, sends again if the client says so, and gives the outcome.
  std::string gets(int status, const Texts& headers = {}) {
    std::string text = "SIP/2.0 " + std::to_string(status) + " Reason\r\n";
    for (const std::string& header : headers) text.append(header).append("\r\n");
    sipauth_message* message = nullptr;
    if (sipauth_message_parse(sipauth_text(text.append("\r\n").c_str()), &message, nullptr))
      return "not parsed";
    const Held<sipauth_message> held(message, sipauth_message_free);
    auto response = sized<sipauth_response>();
    sipauth_message_response(message, &response);
    sipauth_step step = SIPAUTH_GIVE_UP;
    EXPECT_EQ(sipauth_exchange_on_response(exchange.get(), &response, &step, nullptr), SIPAUTH_OK);
    if (step == SIPAUTH_RETRY) send();
    return sipauth_exchange_outcome(exchange.get());
  }

  /// A quoted parameter of the last try's credentials.
  [[nodiscard]] std::string parameter(const std::string& name) const {
    const std::size_t start = sent.find(' ' + name + "=\"");
    if (start == std::string::npos) return "";
    const std::string rest = sent.substr(start + name.size() + 3);
    return rest.substr(0, rest.find('"'));
  }

  Held<sipauth_exchange> exchange;
  std::string sent;

 private:
  void send() {
    sipauth_headers* headers = nullptr;
    EXPECT_EQ(sipauth_exchange_authorize(exchange.get(), &request_, &headers, nullptr), SIPAUTH_OK);
    sent = lines_of(headers);
  }

  sipauth_outgoing request_;
};

/// It starts with alice at the peer "a". Every realm is "asterisk".
class Phone {
 public:
  explicit Phone(const sipauth_client_options* options = nullptr) {
    EXPECT_EQ(sipauth_client_new(options, &client, nullptr), SIPAUTH_OK);
    add(account_for("alice", "pw"));
  }
  Phone(const Phone&) = delete;
  Phone& operator=(const Phone&) = delete;
  ~Phone() { sipauth_client_free(client); }

  void add(sipauth_account account, const char* peer = "a") const {
    const sipauth_str peers = sipauth_text(peer);
    account.realm = sipauth_text("asterisk");
    account.peers = &peers;
    account.peer_count = 1;
    EXPECT_EQ(sipauth_client_add_account(client, &account, nullptr), SIPAUTH_OK);
  }

  [[nodiscard]] Request begin(const char* method = "REGISTER", const char* peer = "a") const {
    sipauth_exchange* exchange = nullptr;
    EXPECT_EQ(sipauth_exchange_new(client, {}, &exchange, nullptr), SIPAUTH_OK);
    return {exchange, outgoing(method, "sip:pbx", peer)};
  }

  [[nodiscard]] Request begin_as(const char* user) const {
    sipauth_exchange* exchange = nullptr;
    EXPECT_EQ(sipauth_exchange_new_as(client, sipauth_text(user), {}, &exchange, nullptr),
              SIPAUTH_OK);
    return {exchange, outgoing("REGISTER", "sip:pbx", "a")};
  }

  [[nodiscard]] Texts sha2_realms() const {
    Texts entries;
    const auto note = [](void* list, sipauth_str entry) {
      static_cast<Texts*>(list)->push_back(text_of(entry));
    };
    EXPECT_EQ(sipauth_client_sha2_realms(client, note, &entries, nullptr), SIPAUTH_OK);
    return entries;
  }

  sipauth_client* client = nullptr;
};

}  // namespace c_phone
