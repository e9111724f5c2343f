// What the server has ready changes no verdict, and its second half takes nothing on trust.
#include "digest/server/realm.hpp"

namespace sipauth {
namespace {

using Shortcuts = Realm;

TEST_F(Shortcuts, TheReadyHa2ServesOnlyARegisterForTheRealmWithoutABody) {
  server = make({.algorithms = {all_algorithms().begin(), all_algorithms().end()},
                 .qops = {Qop::auth, Qop::auth_int}});
  for (const Algorithm each : all_algorithms()) {
    const std::string algorithm(name(each));
    request.method = "REGISTER";
    EXPECT_EQ(judge(header({.algorithm = algorithm})), "authenticated");
    EXPECT_EQ(judge(header({.algorithm = algorithm, .qop = "auth-int"})), "authenticated");
    EXPECT_EQ(judge(header({.algorithm = algorithm, .uri = "sip:EXAMPLE.com"})), "authenticated");
    EXPECT_EQ(judge(replaced(header({.algorithm = algorithm}), "sip:example", "sip:EXAMPLE")),
              "wrong_password");
    request.method = "OPTIONS";
    EXPECT_EQ(judge(header({.algorithm = algorithm})), "wrong_password");
    EXPECT_EQ(judge(header({.algorithm = algorithm, .method = "OPTIONS"})), "authenticated");
  }
}

TEST_F(Shortcuts, TheSecondHalfNoticesAChangeToAnyByteOfTheHeader) {
  server = make({.replay_store = no_replay_protection()});
  const std::string value = header();
  const Verdict pending = server.begin_verify(carrying({value}));
  const UserRecord alice = users.find(server.query(pending));
  for (std::size_t at = 0; at < value.size(); ++at) {
    std::string changed = value;
    changed[at] = '#';
    const Verdict second = server.finish_verify(carrying({changed}), pending, alice);
    const Reason whole = verify(changed).reason();
    ASSERT_EQ(second.reason(), whole == Reason::unknown_user ? Reason::lookup_failed : whole) << at;
  }
  EXPECT_TRUE(server.finish_verify(carrying({value}), pending, alice).authenticated());
}

TEST_F(Shortcuts, TheSecondHalfChecksAllThatLiesOutsideTheHeader) {
  const Verdict pending = server.begin_verify(carrying({header()}));
  const UserRecord alice = users.find(server.query(pending));
  const auto finish = [&](const Server& by, const Request& other) {
    return name(by.finish_verify(other, pending, alice).reason());
  };
  const auto with = [&](std::string_view Request::*member, std::string_view value) {
    Request other = request;
    other.*member = value;
    return other;
  };
  EXPECT_EQ(finish(server, with(&Request::method, "INVITE")), "wrong_password");
  EXPECT_EQ(finish(server, with(&Request::uri, "sip:bob@example.com")), "uri_mismatch");
  EXPECT_EQ(finish(server, with(&Request::binding, "192.0.2.1")), "bad_nonce");
  EXPECT_EQ(finish(*server.with_keys(KeyRing::generate()), request), "bad_nonce");
  EXPECT_EQ(finish(make({.realm = "example.org"}), request), "other_realm");
  EXPECT_EQ(finish(server, request), "authenticated");
  EXPECT_EQ(finish(server, request), "replay");
  now += std::chrono::hours(1);
  EXPECT_EQ(finish(server, request), "expired_nonce");
}

TEST_F(Shortcuts, TheSecondHalfNeedsTheBindingOfTheFirst) {
  request.binding = "192.0.2.1";
  const Verdict pending = server.begin_verify(carrying({header()}));
  const auto finish = [&](std::string_view binding) {
    request.binding = binding;
    return server.finish_verify(request, pending, users.find(server.query(pending))).reason();
  };
  EXPECT_EQ(finish(""), Reason::bad_nonce);
  EXPECT_EQ(finish("192.0.2.2"), Reason::bad_nonce);
  EXPECT_EQ(finish("192.0.2.1"), Reason::authenticated);
}

TEST_F(Shortcuts, ARotationMayComeBetweenTheHalves) {
  keys = keys.rotated();
  server = make();
  request.retransmission_tag = "192.0.2.1";
  const Verdict pending = server.begin_verify(carrying({header()}));
  const Server rotated = *server.with_keys(keys.rotated());
  EXPECT_TRUE(
      rotated.finish_verify(request, pending, users.find(server.query(pending))).authenticated());
  EXPECT_EQ(server.verify(request, users).reason(), Reason::retransmission);
}

TEST_F(Shortcuts, ATagIsTheSameWhateverHeadersStandInFront) {
  const std::string value = header();
  const std::string foreign = header({.realm = "example.org"});
  request.retransmission_tag = "192.0.2.1";
  EXPECT_EQ(judge(value), "authenticated");
  EXPECT_EQ(server.verify(carrying({foreign, value}), users).reason(), Reason::retransmission);
  request.retransmission_tag = "192.0.2.2";
  EXPECT_EQ(judge(value), "replay");
  EXPECT_EQ(server.verify(carrying({foreign, value}), users).reason(), Reason::replay);
}

TEST_F(Shortcuts, TwoHalvesAcceptHeadersOfEveryLengthAndSpelling) {
  server = make({.offer_userhash = true});
  const auto halves = [&](const std::string& value) {
    const Verdict pending = server.begin_verify(carrying({value}));
    const Verdict verdict =
        server.finish_verify(carrying({value}), pending, users.find(server.query(pending)));
    return verdict.authenticated() ? std::string(verdict.username()) : "refused";
  };
  for (std::size_t size = 1; size < 600; ++size)
    ASSERT_EQ(halves(header({.cnonce = std::string(size, 'c')})), "alice") << size;
  EXPECT_EQ(halves(replaced(header(), "\"c1\"", "\"c\\1\"")), "alice");
  EXPECT_EQ(halves(replaced(header(), ", qop=auth", "")), "alice");
  EXPECT_EQ(halves(replaced(header(), "alice", oracle::hash("SHA-256", "alice:example.com")) +
                   ", userhash=true"),
            "alice");
}

TEST_F(Shortcuts, AChallengesNonceGoesInItsPlaceWhateverTheRealm) {
  const std::string realm = "nonce=\"" + std::string(64, '?') + '"';
  server = make({.realm = realm});
  const Challenge challenge = *parse_challenge(server.challenge()->at(0).value);
  EXPECT_EQ(challenge.realm, realm);
  EXPECT_EQ(challenge.nonce.find('?'), std::string::npos);
}

}  // namespace
}  // namespace sipauth
