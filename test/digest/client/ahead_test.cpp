#include <array>

#include "digest/client/provider.hpp"

namespace sipauth {
namespace {

TEST(SendingAhead, KeepsAServersCredentialsToTheirDestination) {
  Client client({alice()});
  Hop registrar;
  Hop presence;
  presence.issued = 100;
  EXPECT_EQ(statuses_of(client, {&registrar}), (Statuses{401, 200}));
  EXPECT_EQ(statuses_of(client, {&presence}, watch_bob), (Statuses{401, 200}));
  EXPECT_TRUE(Journey(client, {}, call_bob).finish().arrived.empty());
  EXPECT_TRUE(Journey(client, {}, {"REGISTER", "sip:example.net"}).finish().arrived.empty());
  EXPECT_EQ(statuses_of(client, {&registrar}), Statuses{200});
  EXPECT_EQ(statuses_of(client, {&presence}, watch_bob), Statuses{200});
}

TEST(SendingAhead, KeepsThemFromTheNextDestinationOfTheSameExchange) {
  Client client({alice()});
  Hop server;
  Journey journey(client, {&server}, call_bob);
  journey.once().once();
  EXPECT_TRUE(journey.exchange.authorize(call_carol)->empty());
  Journey unanswered(client, {}, call_bob);
  ASSERT_EQ(unanswered.exchange.authorize(call_bob)->size(), 1U);
  EXPECT_TRUE(unanswered.exchange.authorize(call_carol)->empty());
}

TEST(SendingAhead, KeepsAProxysCredentialsFromRequestsThatItMayNotSee) {
  Client client({alice("")});
  Hop proxy = proxy_hop();
  EXPECT_EQ(statuses_of(client, {&proxy}, call_bob), (Statuses{407, 200}));
  EXPECT_TRUE(Journey(client, {}, call_carol).finish().arrived.empty());
  EXPECT_TRUE(Journey(client, {}, {"BYE", call_bob.uri}).finish().arrived.empty());
  EXPECT_EQ(statuses_of(client, {&proxy}, call_bob), Statuses{200});
}

TEST(SendingAhead, DropsARealmsOtherKindWhenItChallenges) {
  for (const OutgoingRequest& request : {registration, call_bob}) {
    Client client({alice()});
    Hop server{.on_dead_nonce = OnDeadNonce::stale, .judges = Judges::authorization_first};
    statuses_of(client, {&server});
    server.expire_nonces();
    server.kind = HeaderKind::proxy;
    EXPECT_EQ(statuses_of(client, {&server}, request), (Statuses{407, 200}));
    EXPECT_EQ(statuses_of(client, {&server}, request), Statuses{200});
    for (const Header& header : Call(client).sent) EXPECT_NE(header.name, "Authorization");
  }
}

TEST(SendingAhead, BlamesACachedHeaderOfAnotherRealmBeforeThePassword) {
  Client client({alice("")});
  Hop old = proxy_hop();
  statuses_of(client, {&old});
  Hop server{.judges = Judges::proxy_authorization_first};
  EXPECT_EQ(statuses_of(client, {&server}), (Statuses{401, 401, 200}));
}

TEST(SendingAhead, RetriesWithoutAfterABareChallenge) {
  Client client({alice()});
  Hop server{.on_dead_nonce = OnDeadNonce::bare};
  statuses_of(client, {&server});
  server.expire_nonces();
  Journey journey(client, {&server});
  EXPECT_EQ(journey.finish().statuses, (Statuses{401, 401, 200}));
  EXPECT_TRUE(journey.tries.at(1).empty());

  Call call(client);
  EXPECT_EQ(call.gets(407), Outcome::retry);
  EXPECT_EQ(call.gets(407), Outcome::no_challenge);
  EXPECT_TRUE(Call(client).sent.empty());
}

TEST(SendingAhead, ForgetsAfterA403AndDoesNotRetry) {
  Client client({alice("")});
  Hop proxy = proxy_hop();
  proxy.on_dead_nonce = OnDeadNonce::forbid;
  statuses_of(client, {&proxy}, call_bob);
  proxy.expire_nonces();
  Journey refused(client, {&proxy}, call_bob);
  EXPECT_EQ(refused.finish().statuses, Statuses{403});
  EXPECT_EQ(refused.step.outcome, Outcome::done);
  EXPECT_EQ(statuses_of(client, {&proxy}, call_bob), (Statuses{407, 200}));
}

TEST(SendingAhead, KeepsANonceThroughABusyCallee) {
  Client client({alice("")});
  log_in(client, proxy_asks("p1"), call_bob);
  for (const int status : {486, 603}) EXPECT_EQ(Call(client, call_bob).gets(status), Outcome::done);
  EXPECT_EQ(Call(client, call_bob).counts(), "p1/4");
}

TEST(SendingAhead, RetriesOnceWithoutAfterAnError) {
  for (const int status : {400, 500, 503}) {
    Client client({alice()});
    log_in(client, asks("n1"));
    Call call(client);
    // The second is a retransmission.
    for (int i = 0; i < 2; ++i) EXPECT_TRUE(call.exchange.on_response({status}).retry());
    call.send();
    EXPECT_TRUE(call.sent.empty());
    EXPECT_EQ(call.gets(401, {asks("n2")}), Outcome::retry);
    EXPECT_EQ(call.gets(status), Outcome::done);
    EXPECT_TRUE(Call(client).sent.empty());
  }
}

TEST(SendingAhead, DoesNotRetryAServerThatAsksForAPause) {
  Client client({alice()});
  log_in(client, asks("n1"));
  EXPECT_EQ(Call(client).gets(503, {{"retry-after", "30"}}), Outcome::done);
  EXPECT_TRUE(Call(client).sent.empty());
}

TEST(SendingAhead, LeavesARequestAllEightRetries) {
  for (const OnDeadNonce habit : {OnDeadNonce::bare, OnDeadNonce::server_error}) {
    Client client({alice("")});
    std::array<Hop, 8> proxies;
    std::vector<Hop*> chain;
    for (Hop& proxy : proxies) {
      proxy = proxy_hop(std::to_string(chain.size()));
      proxy.on_dead_nonce = habit;
      chain.push_back(&proxy);
    }
    ASSERT_EQ(statuses_of(client, chain).size(), 9U);
    proxies.front().expire_nonces();
    EXPECT_TRUE(Journey(client, chain).finish().succeeded());
  }
}

TEST(SendingAhead, StartsOverOnceWhenTheRetriesRunOut) {
  Client client({alice("")});
  std::array<Hop, 8> proxies;
  std::vector<Hop*> chain;
  for (Hop& proxy : proxies) {
    proxy = proxy_hop(std::to_string(chain.size()));
    chain.push_back(&proxy);
  }
  Hop registrar;
  statuses_of(client, {&registrar});
  // The last proxy judges the cached Authorization, which costs a ninth retry.
  proxies.back().judges = Judges::authorization_first;
  EXPECT_TRUE(Journey(client, chain).finish().succeeded());

  chain.push_back(&registrar);
  Journey too_long(client, chain);
  proxies.front().expire_nonces();
  proxies.back().realm = "moved";
  proxies.front().one_time = true;
  EXPECT_EQ(too_long.finish().step.outcome, Outcome::too_many_challenges);
  EXPECT_LE(too_long.tries.size(), 18U);
}

TEST(SendingAhead, DropsRealmsThatThePeerHasStoppedAskingFor) {
  for (const HeaderKind kind : {HeaderKind::www, HeaderKind::proxy}) {
    Client client({alice("")});
    for (int front_end = 0; front_end < 12; ++front_end) {
      Hop server{.kind = kind, .realm = "fe" + std::to_string(front_end)};
      Journey journey(client, {&server});
      EXPECT_EQ(journey.finish().statuses, (Statuses{challenge_status(kind), 200}));
      for (const Headers& sent : journey.tries) EXPECT_LE(sent.size(), 1U);
    }
  }
}

TEST(SendingAhead, KeepsTheRealmsOfChainedProxies) {
  Client client({alice("")});
  Hop first = proxy_hop("first");
  Hop second = proxy_hop("second");
  Hop registrar;
  const std::vector<Hop*> chain = {&first, &second, &registrar};
  EXPECT_EQ(statuses_of(client, chain), (Statuses{407, 407, 401, 200}));
  for (Hop* hop : chain) {
    EXPECT_EQ(statuses_of(client, chain), Statuses{200});
    hop->expire_nonces();
    EXPECT_EQ(statuses_of(client, chain), (Statuses{challenge_status(hop->kind), 200}));
  }
  registrar.realm = "moved";
  Journey journey(client, chain);
  EXPECT_EQ(journey.finish().statuses, (Statuses{401, 200}));
  EXPECT_EQ(journey.tries.back().size(), 3U);
}

TEST(SendingAhead, CanBeTurnedOffAndOn) {
  Client client({alice()});
  Hop server;
  statuses_of(client, {&server});
  client.set_send_ahead(false);
  Journey refreshed(client, {&server});
  EXPECT_EQ(refreshed.finish().finish().statuses, (Statuses{401, 200, 401, 200}));
  client.set_send_ahead(true);
  EXPECT_EQ(refreshed.finish().finish().statuses, (Statuses{401, 200, 401, 200, 401, 200, 200}));
}

TEST(SendingAhead, LeavesOutCredentialsThatWouldBeTooLong) {
  Client client({alice("")});
  const std::string uri = "sip:" + std::string(2000, 'b');
  Call call(client, {"INVITE", uri});
  call.gets(407, {proxy_asks("p1")});
  call.gets(200, {{"Authentication-Info", "nextnonce=\"" + std::string(15000, 'n') + '"'}});
  const auto headers = client.begin().authorize({"INVITE", uri});
  ASSERT_TRUE(headers);
  EXPECT_TRUE(headers->empty());
}

TEST(SendingAhead, FollowsANextnonceBesideEmptyValues) {
  Client client({alice()});
  Call call(client);
  call.gets(401, {asks("n1")});
  const std::string value = R"(nextnonce="n2", qop=, rspauth="", cnonce="", nc=)";
  EXPECT_EQ(*parse_authentication_info(value), AuthenticationInfo{.nextnonce = "n2"});
  EXPECT_EQ(call.gets(200, {{"Authentication-Info", value}}), Outcome::done);
  EXPECT_EQ(Call(client).counts(), "n2/1");
}

}  // namespace
}  // namespace sipauth
