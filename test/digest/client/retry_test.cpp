#include "digest/client/scene.hpp"

namespace sipauth {
namespace {

TEST(Client, AnswersAChallengeInTheStrictForm) {
  Client client({alice()}, zero_cnonces());
  Call call(client);
  EXPECT_TRUE(call.sent.empty());
  EXPECT_EQ(call.gets(100), Outcome::provisional);
  ASSERT_EQ(call.gets(401, {{"www-authenticate",
                             "DIGEST\r\n\tREALM=\"example.com\",\r\n Nonce=\"n1\", "
                             "qop=\"auth,auth-int\", algorithm=\"md5\", opaque=\"o\""}}),
            Outcome::retry);
  const Header expected{
      "Authorization",
      "Digest username=\"alice\", realm=\"example.com\", nonce=\"n1\", uri=\"sip:example.com\", "
      "response=\"5c759ea9cf0839ec255a202d96189188\", algorithm=MD5, "
      "cnonce=\"00000000000000000000000000000000\", opaque=\"o\", qop=auth, nc=00000001"};
  EXPECT_EQ(call.sent, Headers{expected});
}

TEST(Client, AnswersOnlyTheTopmostChallengeThatItUnderstands) {
  for (const Header& first : {asks("n1", "algorithm=FUTURE-1"), asks("n1", "algorithm=AKAv1-MD5"),
                              Header{"WWW-Authenticate", "Bearer realm=\"example.com\""},
                              Header{"WWW-Authenticate", "Digest realm=\"example.com"}}) {
    Client client({alice()}, zero_cnonces());
    Call call(client);
    call.gets(401, {first, asks("n1", "qop=auth, algorithm=SHA-256"), asks("n1")});
    ASSERT_EQ(call.sent.size(), 1U) << first.value;
    EXPECT_EQ(call.credentials().response,
              "0f1294f1fd3b80a52acded22ae2ed76799c7a818efd999270c736a583910d5ff");
  }
}

TEST(Client, UsesTheRequestUriByteForByte) {
  Client client({alice()});
  Call call(client, {.method = "INVITE", .uri = "sip:bob@example.com:5070;transport=udp"});
  call.gets(401, {asks("n1")});
  EXPECT_EQ(call.credentials().uri, "sip:bob@example.com:5070;transport=udp");
}

TEST(Client, GivesUpWhenThereIsNothingToAnswer) {
  Client client({alice()}, {.policy = {.algorithms = {Algorithm::sha256}}});
  EXPECT_EQ(Call(client).gets(401), Outcome::no_challenge);
  EXPECT_EQ(Call(client).gets(401, {{"WWW-Authenticate", "Basic realm=\"example.com\""}}),
            Outcome::unsupported_challenge);
  EXPECT_EQ(Call(client).gets(401, {{"WWW-Authenticate", "Digest nonce=\"n1\""}}),
            Outcome::unsupported_challenge);
  EXPECT_EQ(Call(client).gets(401, {asks("n1")}), Outcome::refused_by_policy);
  EXPECT_EQ(Call(client).gets(401, Headers(257, asks("n1", "algorithm=SHA-256"))),
            Outcome::unsupported_challenge);
}

TEST(Client, CarriesTheCredentialsOfChainedProxies) {
  Client client({alice(""), alice()});
  Call call(client);
  call.gets(407, {proxy_asks("p1")});
  call.gets(401, {asks("n1")});
  EXPECT_EQ(call.counts(), "p1/2 n1/1");
  EXPECT_EQ(call.sent[0].name, "Proxy-Authorization");
  EXPECT_EQ(call.sent[1].name, "Authorization");
  call.gets(200);
  EXPECT_EQ(Call(client).counts(), "p1/3 n1/2");
}

TEST(Client, GetsPastAProxyWhoseNoncesAreGoodOnce) {
  Client client({alice("")});
  Call call(client);
  call.gets(407, {proxy_asks("p1")});
  call.gets(401, {asks("n1")});
  EXPECT_EQ(call.gets(407, {proxy_asks("p2")}), Outcome::retry);
  EXPECT_EQ(call.counts(), "p2/1 n1/2");
}

TEST(Client, AnswersEveryRealmOfAForkOnItsOwnLine) {
  Client client({alice("a"), alice("b"), alice("edge.example.com")});
  Call call(client);
  call.gets(401, {asks("na", "qop=auth", "a"), asks("nx", "qop=auth", "x"), proxy_asks("p1"),
                  asks("nb", "qop=auth", "b")});
  EXPECT_EQ(call.counts(), "na/1 p1/1 nb/1");
  EXPECT_EQ(call.step.missing_secrets, std::vector<std::string>{"x"});
}

TEST(Client, CountsPerNonceAndNotPerChallenge) {
  Client client({alice()});
  log_in(client, asks("n1"));
  Call call(client);
  const auto cnonce = call.credentials().cnonce;
  EXPECT_EQ(call.counts(), "n1/2");
  call.gets(401, {asks("n1")});
  EXPECT_EQ(call.counts(), "n1/3");
  EXPECT_EQ(call.credentials().cnonce, cnonce);
  call.gets(401, {asks("n2", "qop=auth, stale=true")});
  EXPECT_EQ(call.counts(), "n2/1");
  EXPECT_NE(call.credentials().cnonce, cnonce);
  EXPECT_EQ(call.credentials().cnonce.value_or("-").find_first_not_of("0123456789abcdef"),
            std::string::npos);
  call.gets(401, {asks("n1", "qop=auth, stale=true")});
  EXPECT_EQ(call.counts(), "n1/4");
}

TEST(Client, RetriesStaleNoncesUpToACap) {
  Client client({alice()});
  Call call(client);
  call.gets(407, {asks("a0")});
  for (const char* nonce : {"b1", "a2", "b3"}) {
    EXPECT_EQ(call.gets(407, {asks(nonce, "qop=auth, stale=TRUE")}), Outcome::retry);
    EXPECT_EQ(call.credentials().nonce, nonce);
  }
  EXPECT_EQ(call.gets(407, {asks("a4", "qop=auth, stale=true")}), Outcome::too_many_challenges);
}

TEST(Client, RetriesACachedNonceOnceWithoutStale) {
  Client client({alice()});
  log_in(client, asks("n1"));
  Call call(client);
  EXPECT_EQ(call.gets(401, {asks("n2")}), Outcome::retry);
  EXPECT_EQ(call.gets(401, {asks("n3")}), Outcome::wrong_password);
}

TEST(Client, StopsAfterOneWrongAnswerAndDoesNotSendItAgain) {
  Client client({alice()});
  Call call(client);
  call.gets(401, {asks("n1")});
  EXPECT_EQ(call.gets(401, {asks("n2")}), Outcome::wrong_password);
  EXPECT_EQ(call.step.realm, "example.com");
  EXPECT_EQ(call.exchange.resume().outcome, Outcome::wrong_password);
  EXPECT_EQ(Call(client).counts(), "");

  client.set_account(alice("example.com", "better"));
  ASSERT_TRUE(call.exchange.resume().retry());
  call.send();
  EXPECT_EQ(call.counts(), "n2/1");
}

TEST(Client, KeepsRetryCountsOfRequestsInFlightApart) {
  Client client({alice()});
  log_in(client, asks("n0"));
  std::vector<Call> calls;
  calls.reserve(20);
  while (calls.size() < 20) calls.emplace_back(client);
  for (Call& call : calls) EXPECT_EQ(call.gets(401, {asks("n1")}), Outcome::retry);
  EXPECT_EQ(calls.back().counts(), "n1/20");
  for (Call& call : calls)
    EXPECT_EQ(call.gets(401, {asks("n2", "qop=auth, stale=true")}), Outcome::retry);
  for (Call& call : calls) EXPECT_EQ(call.gets(200), Outcome::done);
}

TEST(Client, DoesNotTakeARepeatedChallengeForARefusal) {
  Client client({alice()});
  Exchange exchange = client.begin();
  const Header challenge = asks("n1");
  const HeaderView view = challenge;
  EXPECT_TRUE(exchange.on_response({401, {&view, 1}}).retry());
  EXPECT_TRUE(exchange.on_response({401, {&view, 1}}).retry());
}

TEST(Client, AnswersMd5WithoutQopInTheRfc2069Form) {
  Client client({alice()});
  Call call(client);
  call.gets(401, {asks("n1", "algorithm=MD5")});
  EXPECT_EQ(call.counts(), "n1/-");
  EXPECT_EQ(call.credentials().response, "b9e64c5cf5d521e7419900d676f88487");
  EXPECT_EQ(call.gets(401, {asks("n2", "algorithm=MD5")}), Outcome::wrong_password);
}

TEST(Client, SendsQopForSha2AndFallsBackOnce) {
  Client client({alice()});
  Call call(client);
  call.gets(401, {asks("n0", "algorithm=SHA-256")});
  EXPECT_EQ(call.credentials().qop, Qop::auth);
  call.gets(401, {asks("n1", "algorithm=SHA-256")});
  EXPECT_EQ(call.credentials().response,
            "3c213105f90433c0c3763bb332faa1802ee83c3ad0fdab7329fa289d48adcf86");
  call.gets(200);

  Call later(client);
  later.gets(401, {asks("n2", "algorithm=SHA-256")});
  EXPECT_EQ(later.counts(), "n2/-");
  // The server may have come to want a qop, which a request without the cache would have sent.
  EXPECT_EQ(later.gets(401, {asks("n3", "algorithm=SHA-256")}), Outcome::retry);
  EXPECT_EQ(later.counts(), "n3/1");
  EXPECT_EQ(later.gets(401, {asks("n4", "algorithm=SHA-256")}), Outcome::wrong_password);
}

TEST(Client, AlwaysSendsQopUnderAStrictPolicy) {
  Client client({alice()}, {.policy = {.always_send_qop = true}});
  Call call(client);
  call.gets(401, {asks("n1", "algorithm=MD5")});
  EXPECT_EQ(call.credentials().qop, Qop::auth);
  EXPECT_EQ(call.gets(401, {asks("n2", "algorithm=MD5")}), Outcome::wrong_password);
}

TEST(Client, SendsEmptyCredentialsOnRequestUntilChallenged) {
  Client client({alice()});
  Call call(client, registration, {.empty_credentials_realm = "example.com"});
  EXPECT_EQ(call.sent.at(0).value,
            "Digest username=\"alice\", realm=\"example.com\", nonce=\"\", "
            "uri=\"sip:example.com\", response=\"\"");
  EXPECT_EQ(call.gets(401, {asks("n1")}), Outcome::retry);
  EXPECT_EQ(call.counts(), "n1/1");
}

TEST(Client, RepeatsTheInvitesCredentialsInTheAckAndGivesCancelNone) {
  Client client({alice("")});
  Call call(client, {.method = "INVITE", .uri = "sip:bob@example.com"});
  call.gets(407, {proxy_asks("p1")});
  EXPECT_TRUE(call.exchange.authorize({.method = "CANCEL", .uri = "sip:bob@example.com"})->empty());
  call.gets(200);
  log_in(client, asks("n1"));
  EXPECT_EQ(*call.exchange.authorize({.method = "ACK", .uri = "sip:bob@192.0.2.4"}), call.sent);

  Call cancel(client, {.method = "CANCEL", .uri = "sip:bob@example.com"});
  EXPECT_TRUE(cancel.sent.empty());
  EXPECT_EQ(cancel.gets(407, {proxy_asks("p2")}), Outcome::cannot_retry);
}

}  // namespace
}  // namespace sipauth
