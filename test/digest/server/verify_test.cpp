#include "digest/server/realm.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;
using Verifying = Realm;

TEST_F(Verifying, AcceptsEveryAlgorithmAndQopThatWasOffered) {
  server = make({.algorithms = {all_algorithms().begin(), all_algorithms().end()},
                 .qops = {Qop::auth, Qop::auth_int}});
  request.body = std::string_view("a\0\r\n", 4);
  for (const Algorithm algorithm : all_algorithms()) {
    for (const char* qop : {"auth", "auth-int"}) {
      const Verdict verdict = verify(header({.algorithm = std::string(name(algorithm)),
                                             .qop = qop,
                                             .body = std::string(request.body)}));
      EXPECT_TRUE(verdict.authenticated());
      EXPECT_EQ(verdict.username(), "alice");
      EXPECT_EQ(verdict.algorithm(), algorithm);
    }
  }
  EXPECT_EQ(judge(header({.qop = "auth-int", .body = "other"})), "wrong_password");
}

TEST_F(Verifying, GivesEachFailureItsReasonStatusAndStaleFlag) {
  struct Row {
    std::string value;
    const char* reason;
    int status;
    bool stale;
  };
  ASSERT_TRUE(
      users.set("example.com", "old", Ha1(Hash::md5, "old", "example.com", Password("pw"))));
  const std::string used = header();
  ASSERT_EQ(judge(used), "authenticated");
  for (const Row& row : std::initializer_list<Row>{
           {"Basic YWxpY2U6cHc=", "unsupported_scheme", 401, false},
           {"Bearer abc.def.ghi", "unsupported_scheme", 401, false},
           {header({.realm = "Example.com"}), "other_realm", 401, false},
           {"Digest realm=other, broken", "other_realm", 401, false},
           {header() + ", Digest realm=\"b\"", "malformed", 400, false},
           {replaced(header({.algorithm = "MD5"}), "=MD5", "=SHA-256"), "mislabelled_md5", 400,
            false},
           {replaced(header({.algorithm = "MD5"}), "=MD5", "=SHA-512-256"), "mislabelled_md5", 400,
            false},
           {replaced(header(), "=SHA-256", "=MD5"), "malformed", 400, false},
           {header() + ", userhash=true", "userhash_not_offered", 401, false},
           {replaced(header(), "username=\"alice\"", "username*=UTF-8''alice%00"), "malformed", 400,
            false},
           {header({.user = std::string(513, 'u')}), "too_large", 400, false},
           {header({.algorithm = "MD5"}), "algorithm_not_offered", 401, false},
           {header({.algorithm = "FUTURE-1"}), "algorithm_not_offered", 401, false},
           {header({.qop = "auth-int"}), "qop_not_offered", 401, false},
           {header({.qop = "auth-conf"}), "qop_not_offered", 401, false},
           {header({.qop = ""}), "qop_missing", 401, false},
           {header({.nonce = "n1"}), "bad_nonce", 401, true},
           {header({.uri = "sip:example.com:5070"}), "uri_mismatch", 400, false},
           {header({.user = "bob"}), "unknown_user", 401, false},
           {header({.user = "old"}), "missing_ha1", 401, false},
           {header({.password = "guess"}), "wrong_password", 401, false},
           {header({.method = "INVITE"}), "wrong_password", 401, false},
           {used, "replay", 401, true}}) {
    const Verdict verdict = verify(row.value);
    EXPECT_EQ(name(verdict.reason()), row.reason) << row.value;
    EXPECT_EQ(verdict.status(), row.status) << row.reason;
    const Headers challenges = *server.challenge(request, verdict);
    EXPECT_EQ(challenges.size(), row.status == 401 ? 2U : 0U);
    EXPECT_EQ(!challenges.empty() && parse_challenge(challenges[0].value)->stale, row.stale)
        << row.reason;
  }
  EXPECT_EQ(server.verify(carrying({}), users).reason(), Reason::no_credentials);
  EXPECT_EQ(server.verify(carrying(std::vector<std::string>(257, header())), users).reason(),
            Reason::too_large);
}

TEST_F(Verifying, TakesCredentialsAsDevicesWriteThem) {
  server = make({.algorithms = {Algorithm::md5}});
  const auto md5 = [&](oracle::Answer answer) {
    answer.algorithm = "MD5";
    return header(answer);
  };
  EXPECT_EQ(judge(replaced(md5({}), "nc=00000001, qop=auth", "nc=\"00000001\", qop=\"auth\"")),
            "authenticated");
  EXPECT_EQ(judge(replaced(md5({}), ", algorithm=MD5", "")), "authenticated");
  EXPECT_EQ(judge(replaced(md5({}), ", qop=auth", "")), "authenticated");
  EXPECT_EQ(judge(replaced(md5({}), "\"alice\"", "\"al\\ice\"")), "authenticated");
  EXPECT_EQ(judge(md5({.nc = "0000000A", .cnonce = "0000-1111-2222", .qop = "AUTH"})),
            "authenticated");
}

TEST_F(Verifying, RefusesANonceWithAnyCharacterChanged) {
  const std::string good = nonce();
  for (std::size_t at = 0; at < good.size(); ++at) {
    for (const char other : {good[at] == 'A' ? 'B' : 'A', '+'}) {
      std::string bad = good;
      bad[at] = other;
      ASSERT_EQ(judge(header({.nonce = bad})), "bad_nonce") << at;
    }
  }
}

TEST_F(Verifying, TiesTheNonceToItsRealmBindingAndLifetime) {
  request.binding = "192.0.2.1";
  const std::string issued = nonce();
  request.binding = "192.0.2.2";
  EXPECT_EQ(judge(header({.nonce = issued})), "bad_nonce");
  request.binding = "192.0.2.1";
  EXPECT_EQ(make({.realm = "other"})
                .verify(carrying({header({.realm = "other", .nonce = issued})}), users)
                .reason(),
            Reason::bad_nonce);
  now += 299s;
  EXPECT_EQ(judge(header({.nonce = issued})), "authenticated");
  now += 1s;
  EXPECT_EQ(judge(header({.nonce = issued, .nc = "00000002"})), "expired_nonce");
}

TEST_F(Verifying, ChecksTheUriAndLetsTheApplicationAcceptAnother) {
  EXPECT_EQ(judge(header({.uri = "sip:EXAMPLE.com;lr"})), "authenticated");
  request.uri = "sip:bob@example.com:5070;transport=udp";
  EXPECT_EQ(judge(header({.uri = "sip:bob@example.com"})), "uri_mismatch");
  server = make({.accept_uri = [](std::string_view uri, const Request&) {
    return uri == "sip:bob@example.com";
  }});
  EXPECT_EQ(judge(header({.uri = "sip:bob@example.com"})), "authenticated");
  EXPECT_EQ(judge(header({.uri = "sip:eve@example.com"})), "uri_mismatch");
}

TEST_F(Verifying, AcceptsTheRfc2069FormOnceIfAllowed) {
  server = make({.allow_no_qop = true});
  const std::string value = header({.qop = ""});
  EXPECT_EQ(judge(value), "authenticated");
  EXPECT_EQ(judge(value), "replay");
  server = make({.qops = {Qop::auth_int}, .allow_no_qop = true});
  EXPECT_EQ(judge(header({.qop = ""})), "qop_not_offered");
}

TEST_F(Verifying, HashesACountOfAnyLengthAsSentAndRecordsItsValue) {
  for (const char* nc : {"1", "0000001", "000000001"}) {
    const std::string issued = nonce();
    EXPECT_EQ(judge(header({.nonce = issued, .nc = nc})), "authenticated") << nc;
    EXPECT_EQ(judge(header({.nonce = issued})), "replay") << nc;
  }
  EXPECT_EQ(judge(header({.nc = "0ffffffff"})), "authenticated");
  EXPECT_EQ(judge(header({.nc = "100000001"})), "malformed");
}

TEST_F(Verifying, IgnoresAStrayCountOrCnonceInTheRfc2069Form) {
  EXPECT_EQ(judge(header({.qop = ""}) + ", nc=00000001"), "qop_missing");
  server = make({.allow_no_qop = true});
  for (const char* stray : {", nc=00000001", ", nc=00000007", ", cnonce=\"c\""}) {
    const std::string value = header({.qop = ""});
    EXPECT_EQ(judge(value + stray), "authenticated") << stray;
    EXPECT_EQ(judge(value + ", nc=00000002"), "replay") << stray;
  }
}

TEST_F(Verifying, TakesAnEmptyResponseForNotYetChallenged) {
  const Verdict verdict = verify(
      R"(Digest username="alice@example.com", realm="example.com", uri="sip:example.com", nonce="", response="")");
  EXPECT_EQ(verdict.reason(), Reason::not_yet_challenged);
  EXPECT_EQ(verdict.username(), "alice@example.com");
  EXPECT_FALSE(verdict.stale());
}

TEST_F(Verifying, NeitherChallengesNorAuthenticatesAckAndCancel) {
  for (const char* method : {"ACK", "CANCEL"}) {
    request.method = method;
    const Verdict verdict = verify(header({.method = method}));
    EXPECT_EQ(verdict.reason(), Reason::cannot_challenge);
    EXPECT_EQ(verdict.header(), 1U);
    EXPECT_TRUE(server.challenge(request, verdict)->empty());
  }
}

TEST_F(Verifying, LooksThroughAllHeadersAndNamesTheOneUsed) {
  const Verdict verdict =
      server.verify(carrying({"Bearer x", header({.realm = "other"}), header({.algorithm = "MD5"}),
                              header({.password = "x"}), header({.algorithm = "SHA-512-256"})}),
                    users);
  EXPECT_TRUE(verdict.authenticated());
  EXPECT_EQ(verdict.header(), 5U);
  EXPECT_EQ(verify(header({.realm = "other"})).header(), std::nullopt);
}

TEST_F(Verifying, UsesUpTheSpareCredentialsOfAnAcceptedRequest) {
  for (const std::string& spare : {header({.algorithm = "SHA-512-256"}), header()}) {
    EXPECT_EQ(server.verify(carrying({header(), header({.password = "x"}), spare}), users).header(),
              1U);
    EXPECT_EQ(judge(spare), "replay");
  }
}

TEST_F(Verifying, UsesUpSpareCredentialsHoweverTheyAreSpelledOrPlaced) {
  const std::string plain = header();
  const std::string hashed =
      replaced(plain, "alice", oracle::hash("SHA-256", "alice:example.com")) + ", userhash=true";
  const std::string skipped = header();
  EXPECT_TRUE(server
                  .verify(carrying({header({.password = "x"}), skipped,
                                    header({.algorithm = "SHA-512-256"}), hashed}),
                          users)
                  .authenticated());
  EXPECT_EQ(judge(skipped), "replay");
  EXPECT_EQ(judge(plain), "replay");
  server = make({.offer_userhash = true});
  EXPECT_EQ(judge(hashed), "replay");
}

TEST_F(Verifying, FindsAFreshHeaderBehindThoseThatAPhoneHasKept) {
  std::vector<std::string> kept;
  for (std::size_t count = 1; count <= 4; ++count) {
    // The last one comes after the store has lost the others.
    if (count == 4) server = make({.replay_store = *make_memory_store({.capacity = 10})});
    kept.push_back(header());
    const Verdict verdict = server.verify(carrying(kept), users);
    EXPECT_TRUE(verdict.authenticated());
    EXPECT_EQ(verdict.header(), count);
    EXPECT_TRUE(server.verify(request, users).stale());
  }
}

TEST_F(Verifying, LooksNobodyUpByAHashedNameThatWasNotOffered) {
  for (const char* user : {"alice", "nobody"}) {
    const std::string hashed = oracle::hash("SHA-256", std::string(user) + ":example.com");
    const std::string value = replaced(header(), "alice", hashed) + ", userhash=true";
    EXPECT_EQ(server.begin_verify(carrying({value})).reason(), Reason::userhash_not_offered);
  }
}

TEST_F(Verifying, TakesNoSecretForAWrongPassword) {
  const Verdict pending = server.begin_verify(carrying({header({.password = ""})}));
  const Verdict verdict = server.finish_verify(request, pending, UserRecord::found(Ha1Set()));
  EXPECT_EQ(verdict.reason(), Reason::missing_ha1);
  EXPECT_EQ(*server.challenge(request, verdict),
            *server.challenge(request, server.verify(request, users)));
}

TEST_F(Verifying, TellsAProxyOfBothKindsOfCredentialsForItsRealm) {
  server = make({.kind = HeaderKind::proxy});
  for (const char* name : {"Authorization", "PROXY-AUTHORIZATION"}) {
    EXPECT_TRUE(server.is_for_realm({name, header()}));
    EXPECT_TRUE(server.is_for_realm({name, header() + ", broken"}));
    EXPECT_FALSE(server.is_for_realm({name, header({.realm = "other"})}));
  }
  EXPECT_FALSE(server.is_for_realm({"Subject", header()}));
  EXPECT_FALSE(server.consumes({"Authorization", header()}));
}

TEST_F(Verifying, AllowsOneGuessForEachHashInARequest) {
  EXPECT_EQ(server.verify(carrying({header({.password = "x"}), header()}), users).reason(),
            Reason::wrong_password);
}

TEST_F(Verifying, DoesNotLetAWrongDigestUseUpTheCount) {
  const std::string issued = nonce();
  EXPECT_EQ(judge(header({.password = "x", .nonce = issued})), "wrong_password");
  EXPECT_EQ(judge(header({.nonce = issued})), "authenticated");
}

TEST_F(Verifying, ResolvesHashedAndExtendedNames) {
  server = make({.offer_userhash = true, .offer_charset = true});
  const Challenge offered = *parse_challenge(server.challenge()->at(0).value);
  EXPECT_TRUE(offered.userhash && offered.utf8);
  const Verdict verdict =
      verify(replaced(header(), "alice", oracle::hash("SHA-256", "alice:example.com")) +
             ", userhash=true");
  EXPECT_TRUE(verdict.authenticated());
  EXPECT_EQ(verdict.username(), "alice");
  EXPECT_EQ(judge(header() + ", userhash=true"), "unknown_user");
  EXPECT_EQ(judge(replaced(header(), "username=\"alice\"", "username*=UTF-8''%61lice")),
            "authenticated");
}

TEST_F(Verifying, ComesInTwoHalves) {
  EXPECT_EQ(server.begin_verify(carrying({header({.nonce = "n1"})})).reason(), Reason::bad_nonce);
  const std::string value = header();
  const Verdict pending = server.begin_verify(carrying({value}));
  ASSERT_EQ(pending.reason(), Reason::secret_needed);
  const UserQuery query = server.query(pending);
  EXPECT_EQ(query.hash, Hash::sha256);
  EXPECT_EQ(server.finish_verify(request, pending, UserRecord::unavailable()).status(), 503);
  EXPECT_TRUE(server.finish_verify(carrying({value}), pending, users.find(query)).authenticated());

  // Alice's HA1 must not vouch for a request that names someone else.
  EXPECT_EQ(server
                .finish_verify(carrying({replaced(header(), "alice", "admin")}), pending,
                               users.find(query))
                .reason(),
            Reason::lookup_failed);
}

}  // namespace
}  // namespace sipauth
