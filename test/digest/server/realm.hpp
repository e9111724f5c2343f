#pragma once

#include <gtest/gtest.h>

#include "harness/oracle.hpp"
#include "sipauth/grammar.hpp"
#include "sipauth/server.hpp"
#include "sipauth/users.hpp"

namespace sipauth {

/// A server for example.com with a clock of its own, and alice, whose password is "pw".
class Realm : public testing::Test {
 protected:
  Realm() {
    EXPECT_TRUE(users.set("example.com", "alice", {"alice", "example.com", Password("pw")}));
  }

  Server make(ServerOptions options = {}) {
    if (options.realm.empty()) options.realm = "example.com";
    if (options.keys.size() == 0) options.keys = keys;
    if (!options.replay_store) options.replay_store = store;
    if (!options.clock) options.clock = [this] { return now; };
    return *Server::create(std::move(options));
  }

  [[nodiscard]] std::string nonce() const {
    return parse_challenge(server.challenge(request)->at(0).value)->nonce;
  }

  /// Fills in a new nonce unless the answer has one.
  [[nodiscard]] std::string header(oracle::Answer answer = {}) const {
    if (answer.nonce.empty()) answer.nonce = nonce();
    return answer.header();
  }

  const Request& carrying(std::vector<std::string> values,
                          std::string_view name = "Authorization") {
    values_ = std::move(values);
    views_ = {{"Via", "SIP/2.0/UDP 127.0.0.1"}};
    for (const std::string& value : values_) views_.push_back({name, value});
    request.headers = views_;
    return request;
  }

  Verdict verify(const std::string& value) { return server.verify(carrying({value}), users); }
  /// The reason's name, which reads better in a failure than its number.
  std::string_view judge(const std::string& value) { return name(verify(value).reason()); }

  static std::string replaced(std::string text, const std::string& from, const std::string& to) {
    return text.replace(text.find(from), from.size(), to);
  }

  Time now{std::chrono::seconds(1'800'000'000)};
  KeyRing keys = KeyRing::generate();
  std::shared_ptr<ReplayStore> store = *make_memory_store({.capacity = 1000});
  Users users;
  Server server = make();
  Request request{.method = "REGISTER", .uri = "sip:example.com"};

 private:
  std::vector<std::string> values_;
  std::vector<HeaderView> views_;
};

}  // namespace sipauth
