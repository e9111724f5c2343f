#include "digest/client/provider.hpp"

namespace sipauth {
namespace {

Header info(const std::string& value) { return {"Authentication-Info", value}; }

constexpr const char* right_proof =
    "qop=auth, nc=00000001, rspauth=\"1d80c927b50f8dc140118f2c83ddc39d\"";
constexpr const char* wrong_proof =
    "qop=auth, nc=00000001, rspauth=\"5c759ea9cf0839ec255a202d96189188\"";

TEST(Client, ChecksRspauthAndFollowsNextnonce) {
  Client client({alice()}, zero_cnonces());
  Call call(client);
  call.gets(401, {asks("n1")});
  EXPECT_EQ(call.gets(200, {info(std::string("nextnonce=\"n2\", ") + right_proof)}), Outcome::done);
  EXPECT_TRUE(call.step.server_authenticated);
  EXPECT_EQ(Call(client).counts(), "n2/1");
}

TEST(Client, LearnsNothingFromAResponseWithAWrongRspauth) {
  Client client({alice()}, zero_cnonces());
  Call call(client);
  call.gets(401, {asks("n1")});
  EXPECT_EQ(call.gets(200, {info(std::string("nextnonce=\"n2\", ") + wrong_proof)}),
            Outcome::bad_rspauth);
  EXPECT_EQ(Call(client).counts(), "");
}

TEST(Client, DropsACachedNonceWhose2xxFailsTheCheck) {
  ClientOptions options = zero_cnonces();
  options.require_mutual_authentication = true;
  for (const auto& [value, outcome] : {std::pair{wrong_proof, Outcome::bad_rspauth},
                                       {"nextnonce=\"n2\"", Outcome::missing_rspauth}}) {
    Client client({alice()}, options);
    Call first(client);
    first.gets(401, {asks("n1")});
    ASSERT_EQ(first.gets(200, {info(right_proof)}), Outcome::done);
    Call refresh(client);
    ASSERT_EQ(refresh.counts(), "n1/2");
    EXPECT_EQ(refresh.gets(200, {info(value)}), outcome);
    EXPECT_EQ(Call(client).counts(), "");
  }
}

TEST(Client, IgnoresAProofThatIsMeantForAnotherHop) {
  for (const auto& [answered, other] :
       {std::pair{HeaderKind::proxy, HeaderKind::www}, {HeaderKind::www, HeaderKind::proxy}}) {
    for (const std::string& value : {std::string(wrong_proof), std::string("cnonce=\"theirs\""),
                                     std::string(wrong_proof) + ", cnonce=\"theirs\""}) {
      Client client({alice()}, zero_cnonces());
      Call call(client);
      call.gets(challenge_status(answered), {asks("n1", "qop=auth", "example.com", answered)});
      EXPECT_EQ(call.gets(200, {{std::string(info_header(other)), value + ", nextnonce=\"n2\""}}),
                Outcome::done);
      EXPECT_FALSE(call.step.server_authenticated);
      EXPECT_EQ(Call(client).counts(), "n1/2") << value;
    }
  }
}

TEST(Client, ChecksAProxysProofInAuthenticationInfoThatHasItsCnonce) {
  for (const auto& [proof, outcome] :
       {std::pair{right_proof, Outcome::done}, {wrong_proof, Outcome::bad_rspauth}}) {
    Client client({alice()}, zero_cnonces());
    Call call(client);
    call.gets(407, {asks("n1", "qop=auth", "example.com", HeaderKind::proxy)});
    EXPECT_EQ(call.gets(200, {info(proof + (", cnonce=" + std::string(32, '0')))}), outcome);
    EXPECT_EQ(call.step.server_authenticated, outcome == Outcome::done);
  }
}

// The proof for a call whose first challenge had SHA-256 and the nonce n1.
Header sha2_proof(const Call& call, const std::string& password) {
  const Credentials sent = call.credentials();
  const oracle::Answer proof{.password = password,
                             .method = "",
                             .uri = sent.uri,
                             .nonce = "n1",
                             .cnonce = sent.cnonce.value_or("")};
  return info("rspauth=\"" + proof.response() + '"');
}

TEST(Client, LearnsNoSha2FromACalleeThatNamesTheProvidersRealm) {
  for (const HeaderKind kind : {HeaderKind::www, HeaderKind::proxy}) {
    Client client({alice()});
    Call bye(client, {.method = "BYE", .uri = "sip:callee@192.0.2.66"});
    bye.gets(challenge_status(kind),
             {asks("n1", "qop=auth, algorithm=SHA-256", "example.com", kind)});
    ASSERT_EQ(bye.gets(200), Outcome::done);
    EXPECT_TRUE(client.sha2_realms().empty());
    Hop provider;
    EXPECT_EQ(statuses_of(client, {&provider}), (Statuses{401, 200}));
  }
}

TEST(Client, LearnsSha2OutsideARegisterOnlyForTheRealmThatProvedItself) {
  Client client({alice("")});
  Call call(client, call_bob);
  const std::string sha2 = "qop=auth, algorithm=SHA-256";
  call.gets(401, {asks("n1", sha2), asks("n2", sha2, "other")});
  ASSERT_EQ(call.gets(200, {sha2_proof(call, "pw")}), Outcome::done);
  EXPECT_EQ(client.sha2_realms(), std::vector<std::string>{"example.com"});
}

TEST(EmptyPassword, IsAnsweredWithButProvesNoServer) {
  Client client({alice("example.com", "")}, {.require_mutual_authentication = true});
  Call call(client, call_bob);
  ASSERT_EQ(call.gets(401, {asks("n1", "qop=auth, algorithm=SHA-256")}), Outcome::retry);
  EXPECT_EQ(call.gets(200, {sha2_proof(call, "")}), Outcome::missing_rspauth);
}

TEST(EmptyPassword, GivesWayToTheAccountsHa1s) {
  Account account = alice("example.com", "");
  account.ha1s = *Ha1::from_hex(Hash::md5, oracle::hash("MD5", "alice:example.com:pw"));
  Client client({account}, zero_cnonces());
  const Header sha2 = asks("n1", "qop=auth, algorithm=SHA-256");
  EXPECT_EQ(Call(client).gets(401, {sha2}), Outcome::missing_secret);
  Call call(client);
  call.gets(401, {sha2, asks("n1")});
  EXPECT_EQ(call.credentials().response, "5c759ea9cf0839ec255a202d96189188");
  const auto alone = answer_challenge({.challenge = *parse_challenge(asks("n1").value)}, account,
                                      registration, {}, {std::string(32, '0')});
  EXPECT_EQ(*alone, call.sent.at(0));
}

TEST(EmptyPassword, GivesWayToTheAccountsSim) {
  Client client;
  client.add_sim_account(alice("example.com", ""), {});
  EXPECT_EQ(Call(client).gets(401, {asks("n1")}), Outcome::missing_secret);
}

TEST(Client, ChecksTheResponseBodyUnderAuthInt) {
  for (const auto& [body, outcome] :
       {std::pair{"ok", Outcome::done}, {"no", Outcome::bad_rspauth}}) {
    Client client({alice()}, zero_cnonces());
    Call call(client);
    call.gets(401, {asks("n1", "qop=\"auth-int\"")});
    EXPECT_EQ(call.gets(200, {info("rspauth=\"8f0974e910cf57a94b768b1b47c476ab\"")}, body),
              outcome);
  }
}

TEST(Client, CanRequireMutualAuthentication) {
  ClientOptions options = zero_cnonces();
  options.require_mutual_authentication = true;
  for (const auto& [value, outcome] : {std::pair{right_proof, Outcome::done},
                                       {"nextnonce=\"n2\"", Outcome::missing_rspauth},
                                       {"rspauth=\"\"", Outcome::missing_rspauth},
                                       {"rspauth=\"", Outcome::missing_rspauth}}) {
    Client client({alice()}, options);
    EXPECT_EQ(Call(client).gets(200), Outcome::missing_rspauth);
    Call call(client);
    call.gets(401, {asks("n1")});
    EXPECT_EQ(call.gets(200, {info(value)}), outcome) << value;
  }
}

TEST(Client, RefusesMd5FromARealmThatAcceptedSha2) {
  Client client({alice()});
  const Header sha2 = asks("n1", "qop=auth, algorithm=SHA-256");
  Call unanswered(client);
  unanswered.gets(401, {sha2});
  EXPECT_TRUE(client.sha2_realms().empty());
  unanswered.gets(200);
  EXPECT_EQ(Call(client).gets(401, {asks("n2")}), Outcome::downgrade);

  Call both(client);
  both.gets(401, {asks("n1"), sha2});
  EXPECT_EQ(both.credentials().algorithm, Algorithm::sha256);
}

TEST(Client, SavesRestoresAndClearsTheDowngradeMemory) {
  Client before({alice()});
  log_in(before, asks("n1", "qop=auth, algorithm=SHA-512-256"));
  Client after({alice()});
  after.set_sha2_realms(before.sha2_realms());
  Call call(after);
  EXPECT_EQ(call.gets(401, {asks("n2", "algorithm=MD5-sess")}), Outcome::downgrade);
  after.set_sha2_realms({});
  EXPECT_TRUE(call.exchange.resume().retry());
}

TEST(Client, KeepsTheDowngradeMemoryWhenAPeerMakesUpRealms) {
  Client client({alice("")});
  for (int i = 0; i < 300; ++i)
    log_in(client, asks("n", "qop=auth, algorithm=SHA-256", std::to_string(i)));
  EXPECT_EQ(client.sha2_realms().size(), 256U);
  EXPECT_EQ(Call(client).gets(401, {asks("n", "qop=auth", "0")}), Outcome::downgrade);
}

TEST(Client, GivesNoDigestToAPeerThatTheAccountDoesNotList) {
  Account account = alice();
  account.peers = {"Proxy.example.com"};
  Client client({account, alice("")});
  Call invite(client,
              {.method = "INVITE", .uri = "sip:bob@example.com", .peer = "proxy.example.com"});
  EXPECT_EQ(invite.gets(407, {asks("n1")}), Outcome::retry);
  EXPECT_TRUE(invite.exchange.authorize({.method = "ACK", .peer = "192.0.2.66"})->empty());

  Call bye(client, {.method = "BYE", .uri = "sip:192.0.2.66", .peer = "192.0.2.66"});
  EXPECT_TRUE(bye.sent.empty());
  EXPECT_EQ(bye.gets(407, {asks("n2")}), Outcome::untrusted_peer);
}

TEST(Client, GivesNoAckCredentialsToAStrangerAfterAnotherChallenge) {
  Account account = alice();
  account.peers = {"proxy"};
  Client client({account});
  Call call(client, {.method = "INVITE", .uri = "sip:bob@example.com", .peer = "proxy"});
  call.gets(401, {asks("n1")});
  const Header stale = asks("n2", "qop=auth, stale=true");
  const HeaderView view = stale;
  ASSERT_TRUE(call.exchange.on_response({401, {&view, 1}}).retry());
  EXPECT_TRUE(call.exchange.authorize({.method = "ACK", .peer = "stranger"})->empty());
  EXPECT_EQ(*call.exchange.authorize({.method = "ACK", .peer = "proxy"}), call.sent);
}

TEST(Client, KeepsACachedNonceFromTheNextPeerOfTheSameExchange) {
  Client client({alice()});
  log_in(client, asks("n1"));
  Call call(client);
  call.gets(302);
  EXPECT_TRUE(
      call.exchange.authorize({.method = "REGISTER", .uri = "sip:b", .peer = "b"})->empty());
}

TEST(Client, TakesAProxysProofWithoutCreditingTheServer) {
  Client client({alice("")}, zero_cnonces());
  Call call(client);
  call.gets(
      401, {asks("n1", "qop=auth", "example.com", HeaderKind::proxy), asks("n2", "qop=auth", "b")});
  EXPECT_EQ(call.gets(200, {info(right_proof)}), Outcome::done);
  EXPECT_FALSE(call.step.server_authenticated);
}

TEST(Client, AuthorisesAheadOnlyTowardsThePeerThatChallenged) {
  Client client({alice()});
  log_in(client, asks("n1", "qop=auth", "example.com", HeaderKind::proxy),
         {.method = "BYE", .uri = "sip:b", .peer = "a"});
  EXPECT_EQ(Call(client, {.method = "BYE", .uri = "sip:b", .peer = "b"}).counts(), "");
  EXPECT_EQ(Call(client, {.method = "BYE", .uri = "sip:b", .peer = "a"}).counts(), "n1/2");
  EXPECT_TRUE(client.remove_account("example.com"));
  EXPECT_EQ(Call(client, {.method = "BYE", .uri = "sip:b", .peer = "a"}).counts(), "");
}

TEST(Client, ReportsAMissingSecretWithItsRealmAndGoesOn) {
  Client client({}, zero_cnonces());
  Call call(client);
  EXPECT_EQ(call.gets(401, {asks("n1", "qop=auth, algorithm=SHA-256"), asks("n1")}),
            Outcome::missing_secret);
  EXPECT_EQ(call.step.realm, "example.com");

  // With an HA1 for MD5 alone, the SHA-256 challenge on top cannot be answered.
  client.set_account({.realm = call.step.realm,
                      .username = "alice",
                      .ha1s = Ha1(Hash::md5, "alice", "example.com", Password("pw"))});
  ASSERT_TRUE(call.exchange.resume().retry());
  call.send();
  EXPECT_EQ(call.credentials().response, "5c759ea9cf0839ec255a202d96189188");
}

TEST(Client, RefusesToWriteALineBreak) {
  Client client({{.username = "alice\r\nX: y", .password = Password("pw")}});
  Exchange exchange = client.begin();
  const Header challenge = asks("n1");
  const HeaderView view = challenge;
  ASSERT_TRUE(exchange.on_response({401, {&view, 1}}).retry());
  EXPECT_EQ(exchange.authorize(registration).error().code, Errc::unsafe_value);
}

}  // namespace
}  // namespace sipauth
