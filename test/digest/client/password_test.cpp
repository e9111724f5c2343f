#include "digest/client/provider.hpp"

namespace sipauth {
namespace {

TEST(RightPassword, IsRetriedWhenItsAlgorithmIsNoLongerOffered) {
  Client client({alice()});
  Hop server{.algorithm = "SHA-256"};
  Journey journey(client, {&server});
  journey.once();
  server.algorithm = "MD5";
  EXPECT_EQ(journey.finish().statuses, (Statuses{401, 401, 200}));
}

TEST(RightPassword, IsRetriedWhenItsQopIsNoLongerOffered) {
  Client client({alice()});
  Call call(client);
  call.gets(401, {asks("n1")});
  ASSERT_EQ(call.gets(401, {asks("n2", "qop=\"auth-int\"")}), Outcome::retry);
  EXPECT_EQ(call.credentials().qop, Qop::auth_int);
}

TEST(RightPassword, IsNotRetriedWithMd5WhereThatIsADowngrade) {
  Client client({alice()});
  client.set_sha2_realms({"example.com"});
  Hop server{.algorithm = "SHA-256"};
  Journey journey(client, {&server});
  journey.once();
  server.algorithm = "MD5";
  EXPECT_EQ(journey.finish().step.outcome, Outcome::downgrade);
}

TEST(RightPassword, OutlastsANonceThatRanOutDuringThePrompt) {
  Client client;
  Hop server;
  Journey journey(client, {&server});
  ASSERT_EQ(journey.finish().step.outcome, Outcome::missing_secret);
  for (const char* password : {"typo", "pw"}) {
    server.expire_nonces();
    client.set_account(alice("example.com", password));
    ASSERT_TRUE(journey.exchange.resume().retry());
    EXPECT_EQ(journey.finish().step.outcome,
              password == server.password ? Outcome::done : Outcome::wrong_password);
  }
  EXPECT_EQ(journey.statuses, (Statuses{401, 401, 401, 401, 200}));
}

TEST(RightPassword, KeepsItsOneTimeNonceFromOtherRequests) {
  Client client({alice()});
  Hop server{.one_time = true};
  Journey first(client, {&server});
  first.once();
  EXPECT_EQ(statuses_of(client, {&server}), (Statuses{401, 200}));
  EXPECT_EQ(first.finish().statuses, (Statuses{401, 200}));
}

TEST(RightPassword, OutlastsAOneTimeNonceThatAnotherRequestWasGivenToo) {
  Client client({alice()});
  Hop server{.one_time = true, .one_nonce = true};
  Journey first(client, {&server});
  first.once();
  EXPECT_EQ(statuses_of(client, {&server}), (Statuses{401, 200}));
  server.one_nonce = false;
  EXPECT_EQ(first.finish().statuses, (Statuses{401, 401, 200}));
}

TEST(RightPassword, GetsThroughAChainOfOneTimeNonces) {
  Client client({alice("")});
  Hop first = proxy_hop("first");
  Hop second = proxy_hop("second");
  Hop registrar;
  first.one_time = second.one_time = registrar.one_time = true;
  for (int i = 0; i < 3; ++i)
    EXPECT_TRUE(Journey(client, {&first, &second, &registrar}).finish().succeeded());
}

TEST(RightPassword, IsRetriedOnceOnANewNonceIfTheApplicationAsks) {
  for (const bool retry : {false, true}) {
    Client client({alice()});
    if (retry) client.set_retry_on_new_nonce(true);
    Hop server;
    Journey journey(client, {&server});
    journey.once();
    server.expire_nonces();
    EXPECT_EQ(journey.finish().step.outcome, retry ? Outcome::done : Outcome::wrong_password);
  }
}

TEST(WrongPassword, IsTriedTwiceOnlyOnRequestAndSaysWhenTheNonceChanged) {
  for (const bool retry : {false, true}) {
    for (const bool one_nonce : {false, true}) {
      Client client({alice()});
      client.set_retry_on_new_nonce(retry);
      Hop server{.password = "other", .one_nonce = one_nonce};
      const Step step = Journey(client, {&server}).finish().step;
      EXPECT_EQ(step.outcome, Outcome::wrong_password);
      EXPECT_EQ(server.wrong_guesses, retry && !one_nonce ? 2 : 1);
      EXPECT_EQ(step.message.find("nonce had changed") == std::string::npos, one_nonce);
    }
  }
}

TEST(WrongPassword, IsFoundOutWhereNoAnswerIsTheFirstUseOfItsNonce) {
  Client client({alice("")});
  Hop constant{.password = "other", .one_nonce = true};
  for (int i = 0; i < 2; ++i)
    EXPECT_EQ(Journey(client, {&constant}).finish().step.outcome, Outcome::wrong_password);

  Hop proxy = proxy_hop();
  proxy.one_time = true;
  Hop registrar{.password = "other"};
  const Step step = Journey(client, {&proxy, &registrar}).finish().step;
  EXPECT_EQ(step.outcome, Outcome::wrong_password);
  EXPECT_EQ(step.realm, "example.com");
  EXPECT_EQ(registrar.wrong_guesses, 2);
}

class TwoProviders : public testing::Test {
 protected:
  static Account at(const std::string& peer, std::string_view password) {
    Account account = alice("asterisk", password);
    account.peers = {peer};
    return account;
  }

  Outcome register_at(std::string_view peer, Hop& server) {
    return Journey(client, {&server}, {"REGISTER", "sip:pbx", "", peer}).finish().step.outcome;
  }

  Client client{{at("a", "pw-a"), at("b", "pw-b")}};
  Hop a{.realm = "asterisk", .password = "pw-a"};
  Hop b{.realm = "asterisk", .password = "pw-b"};
};

TEST_F(TwoProviders, ShareARealmAndEachGetsItsOwnSecret) {
  for (int i = 0; i < 2; ++i) {
    EXPECT_EQ(register_at("a", a), Outcome::done);
    EXPECT_EQ(register_at("B", b), Outcome::done);
  }
  EXPECT_EQ(a.issued + b.issued, 2);
  EXPECT_EQ(register_at("stranger", a), Outcome::untrusted_peer);
  EXPECT_TRUE(client.remove_account("asterisk"));
  EXPECT_EQ(register_at("a", a), Outcome::missing_secret);
}

TEST_F(TwoProviders, ChangeTheirPasswordsApart) {
  a.password = "new";
  client.set_account(at("a", "new"));
  EXPECT_EQ(register_at("a", a), Outcome::done);
  EXPECT_EQ(register_at("b", b), Outcome::done);
}

TEST_F(TwoProviders, AreAddedByAddAccountWhileSetAccountReplacesTheOnlyOne) {
  client = Client({at("a", "pw-a")});
  client.set_account(at("b", "pw-b"));
  EXPECT_EQ(register_at("a", a), Outcome::untrusted_peer);
  client.add_account(at("a", "pw-a"));
  EXPECT_EQ(register_at("a", a), Outcome::done);
  EXPECT_EQ(register_at("b", b), Outcome::done);
}

TEST_F(TwoProviders, HaveADowngradeMemoryEach) {
  a.algorithm = "SHA-256";
  EXPECT_EQ(register_at("A", a), Outcome::done);
  EXPECT_EQ(register_at("b", b), Outcome::done);
  EXPECT_EQ(client.sha2_realms(), std::vector<std::string>{"asterisk at a"});
  a.algorithm = "MD5";
  EXPECT_EQ(register_at("a", a), Outcome::downgrade);
  // A list that names only the realm holds for both.
  client.set_sha2_realms({"asterisk"});
  EXPECT_EQ(register_at("a", a), Outcome::downgrade);
  EXPECT_EQ(register_at("b", b), Outcome::downgrade);
}

}  // namespace
}  // namespace sipauth
