#include <gtest/gtest.h>

#include <atomic>
#include <thread>

#include "digest/c/sized.hpp"
#include "sipauth/aka.h"
#include "sipauth/aka_server.hpp"
#include "sipauth/audit.hpp"
#include "sipauth/grammar.hpp"
#include "vectors.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  return text.replace(text.find(from), from.size(), to);
}

// A server that has challenged with the vector of one exchange.
struct Core {
  explicit Core(TestVector exchange, AkaServerOptions options = {})
      : v(std::move(exchange)), server(make(std::move(options))), offered(challenge()) {}
  explicit Core(const char* name = "v1", AkaServerOptions options = {})
      : Core(aka_exchange(name), std::move(options)) {}

  AkaServer make(AkaServerOptions options) {
    options.realm = v["realm"];
    options.algorithms.assign(1, parse_aka_algorithm(v["algorithm"]).value());
    options.clock = [this] { return time; };
    return *AkaServer::create(std::move(options));
  }
  [[nodiscard]] Headers challenge() const { return *server.challenge(v["username"], v.vector()); }

  Verdict verify(const std::string& credentials, std::string_view tag = {}) {
    headers = {{"Via", "x"}, {"Authorization", credentials}};
    views.assign(headers.begin(), headers.end());
    request = {v["method"], v["uri"], views, v["body"], {}, {}, tag};
    return server.verify(request);
  }
  Reason reason(std::string_view from = "", std::string_view to = "") {
    return verify(replaced(v["authorization"], from, to)).reason();
  }

  TestVector v;
  Time time{1000h};
  AkaServer server;
  Headers offered;
  Headers headers;
  std::vector<HeaderView> views;
  Request request;
};

TEST(AkaServer, TakesEveryExchangeOnceAndProvesItself) {
  for (const TestVector& v : aka_exchanges()) {
    SCOPED_TRACE(v["name"]);
    Core core(v, {.qops = {Qop::auth, Qop::auth_int}, .allow_no_qop = true});
    const Verdict verdict = core.verify(v["authorization"]);
    EXPECT_EQ(name(verdict.aka_algorithm().value()), v["algorithm"]);
    EXPECT_EQ(verdict.username(), v["username"]);
    EXPECT_EQ(verdict.header(), 1U);
    const auto info = core.server.authentication_info(core.request, verdict);
    if (v.has("auts")) {
      EXPECT_EQ(verdict.reason(), Reason::out_of_sync);
      EXPECT_EQ(verdict.status(), 401);
      const AkaResync resync = verdict.aka_resync().value();
      EXPECT_EQ(v.keys().read_auts(resync.rand, resync.auts), v.number("sqn_ms"));
      EXPECT_FALSE(info || verdict.aka_keys());
    } else {
      ASSERT_EQ(verdict.reason(), Reason::authenticated);
      EXPECT_EQ(parse_authentication_info(info->value)->rspauth, v["rspauth_empty_body"]);
      EXPECT_EQ(hex_of(verdict.aka_keys().value().ck), v[v.has("ck_masked") ? "ck_masked" : "ck"]);
      EXPECT_EQ(hex_of(verdict.aka_keys().value().ik), v[v.has("ik_masked") ? "ik_masked" : "ik"]);
    }
    EXPECT_EQ(core.reason(), Reason::expired_nonce);
  }
}

TEST(AkaServer, WritesTheBareNonceAndTheKeysOnlyOnRequest) {
  const Core core;
  const std::string value = R"(Digest realm="ims.example.com", nonce=")" + core.v["nonce"] +
                            R"(", qop="auth", algorithm=AKAv1-MD5)";
  EXPECT_EQ(core.offered, (Headers{{"WWW-Authenticate", value}}));
  const Core for_pcscf("v1", {.kind = HeaderKind::proxy, .send_keys = true});
  EXPECT_EQ(for_pcscf.offered,
            (Headers{{"Proxy-Authenticate",
                      value + ", ck=\"" + core.v["ck"] + "\", ik=\"" + core.v["ik"] + '"'}}));
}

TEST(AkaServer, RefusesAVectorThatItHoldsOrThatHasShortSecrets) {
  const Core core;
  AkaVector vector = core.v.vector();
  EXPECT_EQ(core.server.challenge("bob", vector).error().code, Errc::already_exists);
  vector.challenge.rand[0] ^= 1U;
  vector.secrets.res = Password("abc");
  EXPECT_EQ(core.server.challenge("bob", vector).error().code, Errc::invalid_argument);
  EXPECT_FALSE(AkaServer::create({.realm = "r", .algorithms = {}}));
  EXPECT_FALSE(AkaServer::create({.realm = "r", .capacity = 0}));
  EXPECT_FALSE(AkaServer::create({.realm = "r\n"}));
}

TEST(AkaServer, AWrongDigestUsesTheVectorUpAndIsLoggedAsAGuess) {
  Core core;
  const Verdict verdict = core.verify(replaced(core.v["authorization"], "5b64", "0000"));
  EXPECT_EQ(log_line(verdict, "192.0.2.1", "REGISTER"),
            "sipauth: verdict=wrong_password status=401 source=192.0.2.1 method=REGISTER "
            "algorithm=AKAv1-MD5 user=\"001010000000001@ims.example.com\"");
  EXPECT_FALSE(verdict.aka_keys());
  EXPECT_EQ(core.reason(), Reason::expired_nonce);
}

TEST(AkaServer, WhatIsRefusedBeforeTheDigestLeavesTheVector) {
  Core core;
  EXPECT_EQ(core.reason("001010000000001", "001010000000002"), Reason::bad_nonce);
  EXPECT_EQ(core.reason("uvcoE=", "uvcoA="), Reason::forgotten_nonce);
  EXPECT_EQ(core.reason("uvcoE=", ""), Reason::bad_nonce);
  EXPECT_EQ(core.reason("realm=\"", "realm=\"x"), Reason::other_realm);
  EXPECT_EQ(core.reason("sip:ims", "sip:pstn"), Reason::uri_mismatch);
  EXPECT_EQ(core.reason("qop=auth", "qop=auth-int"), Reason::qop_not_offered);
  EXPECT_EQ(core.reason("nc=", "auts=\"AAAA\", nc="), Reason::malformed);
  const std::string bad_count = replaced(core.v["authorization"], "nc=00000001", "nc=xyz");
  EXPECT_EQ(core.verify(bad_count).offset(), bad_count.find("xyz"));
  EXPECT_EQ(core.reason("AKAv1-MD5", "\"akav1-md5\""), Reason::authenticated);
}

TEST(AkaServer, NeitherMd5NorAkav1AnswersAnAkav2Offer) {
  Core core("v2-md5");
  const std::string v1 = aka_exchange("v1")["authorization"];
  for (const char* algorithm : {"algorithm=AKAv1-MD5,", "algorithm=MD5,", ""}) {
    EXPECT_EQ(core.verify(replaced(v1, "algorithm=AKAv1-MD5,", algorithm)).reason(),
              Reason::algorithm_not_offered);
  }
  EXPECT_EQ(core.verify(replaced(v1, "AKAv1", "AKAv2")).reason(), Reason::wrong_password);
}

TEST(AkaServer, CredentialsMayLeaveOutAkav1AsInTheRfcButNotNameMd5) {
  Core core;
  EXPECT_EQ(core.reason("AKAv1-MD5", "MD5"), Reason::algorithm_not_offered);
  EXPECT_EQ(core.reason("algorithm=AKAv1-MD5,", ""), Reason::authenticated);
}

TEST(AkaServer, AutsNeverAuthenticatesWhateverItsDigest) {
  for (const std::string& response : {aka_exchange("v1")["response"], std::string()}) {
    Core core("v1-auts");
    EXPECT_EQ(core.reason(core.v["response"], response), Reason::out_of_sync);
  }
}

TEST(AkaServer, AutsNeedsNoQop) {
  for (const Qop offered : {Qop::auth, Qop::auth_int}) {
    for (const bool resynchronises : {true, false}) {
      Core core("v1-auts", {.qops = {offered}});
      const std::string bare =
          replaced(aka_exchange("v1-no-qop")["authorization"], "algorithm=",
                   resynchronises ? "auts=\"" + core.v["auts"] + "\", algorithm=" : "algorithm=");
      EXPECT_EQ(core.verify(bare).reason(),
                resynchronises ? Reason::out_of_sync : Reason::qop_missing);
    }
  }
}

// Setting the clock back would make the vector valid again, if its secrets were still there.
TEST(AkaServer, AnyCallWipesTheSecretsThatNoRequestCanUse) {
  for (const auto wait : {299s, 300s}) {
    Core core;
    core.time += wait;
    (void)core.server.verify({});
    core.time -= wait;
    EXPECT_EQ(core.reason(), wait == 299s ? Reason::authenticated : Reason::expired_nonce);
  }
  for (const auto wait : {32s, 33s}) {
    Core core;
    ASSERT_TRUE(core.verify(core.v["authorization"], "a").authenticated());
    core.time += wait;
    ASSERT_TRUE(core.server.decoy_challenge("bob", 0));
    core.time -= wait;
    EXPECT_EQ(core.verify(core.v["authorization"], "a").reason(),
              wait == 32s ? Reason::retransmission : Reason::expired_nonce);
  }
}

std::string nonce_in(const Headers& headers) {
  const std::string& value = headers.at(0).value;
  return value.substr(value.find("nonce=") + 7, 44);
}

TEST(AkaServer, DecoysPushNoRealVectorOut) {
  Core core;
  for (int count = 0; count < 67'000; ++count) ASSERT_TRUE(core.server.decoy_challenge("bob", 0));
  EXPECT_EQ(core.reason(), Reason::authenticated);
}

TEST(AkaServer, AWrongAnswerToADecoyGetsWhatAnyOtherGetsEvenInAFlood) {
  for (const bool floods : {false, true}) {
    Core core("v1", {.capacity = 8});
    const std::string decoy = nonce_in(*core.server.decoy_challenge(core.v["username"], 0));
    for (int count = 0; floods && count < 8; ++count)
      ASSERT_TRUE(core.server.decoy_challenge("bob", 0));
    const std::string wrong = replaced(core.v["authorization"], "5b64", "0000");
    for (const std::string& nonce : {core.v["nonce"], decoy}) {
      const Verdict verdict = core.verify(replaced(wrong, core.v["nonce"], nonce));
      EXPECT_EQ(verdict.reason(), floods ? Reason::forgotten_nonce : Reason::wrong_password);
    }
  }
}

TEST(AkaServer, AfterAFloodOnlyTheRightAnswerFindsAVector) {
  const auto flooded = [](Core& core) {
    for (int count = 0; count < 8; ++count) ASSERT_TRUE(core.server.decoy_challenge("bob", 0));
  };
  Core resync("v1-auts", {.capacity = 8});
  flooded(resync);
  EXPECT_EQ(resync.reason(), Reason::forgotten_nonce);

  Core core("v1", {.capacity = 8});
  flooded(core);
  EXPECT_EQ(core.reason("001010000000001", "001010000000002"), Reason::forgotten_nonce);
  EXPECT_EQ(core.reason("algorithm=AKAv1-MD5,", ""), Reason::algorithm_not_offered);
  EXPECT_EQ(core.verify(core.v["authorization"], "a").reason(), Reason::authenticated);
  EXPECT_EQ(core.verify(core.v["authorization"], "a").reason(), Reason::retransmission);
  EXPECT_EQ(core.reason(), Reason::forgotten_nonce);

  Core guessed("v1", {.capacity = 8});
  flooded(guessed);
  EXPECT_EQ(guessed.reason("5b64", "0000"), Reason::forgotten_nonce);
  EXPECT_EQ(guessed.reason(), Reason::forgotten_nonce);
}

TEST(AkaServer, AnotherServerCannotVerifyTheAnswer) {
  Core core;
  core.server = core.make({});
  EXPECT_EQ(core.reason(), Reason::forgotten_nonce);
}

TEST(AkaServer, IntegrityProtectedNeverAuthenticatesByItself) {
  Core core;
  const std::string quoted = core.v["response"] + '"';
  const std::string claim = "\", integrity-protected=\"yes\"";
  EXPECT_EQ(core.reason(quoted, claim), Reason::not_yet_challenged);
  EXPECT_EQ(core.reason(quoted, std::string(32, '0') + claim), Reason::wrong_password);
}

TEST(AkaServer, KnowsARetransmissionByItsTagFor32Seconds) {
  Core core;
  EXPECT_EQ(core.verify(core.v["authorization"], "a").reason(), Reason::authenticated);
  core.time += 32s;
  const Verdict again = core.verify(core.v["authorization"], "a");
  EXPECT_EQ(again.reason(), Reason::retransmission);
  EXPECT_TRUE(core.server.authentication_info(core.request, again));
  EXPECT_EQ(core.verify(core.v["authorization"], "b").reason(), Reason::expired_nonce);
  EXPECT_EQ(core.verify(aka_exchange("v1-nc2")["authorization"], "a").reason(),
            Reason::expired_nonce);
  core.time += 1s;
  EXPECT_EQ(core.verify(core.v["authorization"], "a").reason(), Reason::expired_nonce);
}

TEST(AkaServer, ARefreshIsStaleAndNeverLooksLikeAnAttack) {
  Core core;
  ASSERT_EQ(core.reason(), Reason::authenticated);
  for (const Reason reason : {Reason::expired_nonce, Reason::forgotten_nonce}) {
    for (const char* refresh : {"v1", "v1-nc2"}) {
      const Verdict verdict = core.verify(aka_exchange(refresh)["authorization"]);
      EXPECT_EQ(verdict.reason(), reason);
      EXPECT_TRUE(verdict.stale());
      EXPECT_FALSE(verdict.aka_keys());
    }
    core.time += 1h;
    ASSERT_TRUE(core.server.challenge("bob", *core.v.keys().make_vector(1)));
  }
}

TEST(AkaServer, AVectorIsStaleOnceOldCrowdedOutOrWithAnotherBinding) {
  Core old;
  old.time += 300s;
  EXPECT_EQ(old.reason(), Reason::expired_nonce);

  for (const Sqn others : {2U, 3U}) {
    Core core("v1", {.capacity = 3});
    for (Sqn sqn = 0; sqn < others; ++sqn)
      ASSERT_TRUE(core.server.challenge(core.v["username"], *core.v.keys().make_vector(sqn)));
    EXPECT_EQ(core.reason(), others == 2 ? Reason::authenticated : Reason::forgotten_nonce);
  }

  Core core;
  const HeaderView header{"Authorization", core.v["authorization"]};
  const Verdict moved =
      core.server.verify({"REGISTER", core.v["uri"], {&header, 1}, {}, {}, "there"});
  EXPECT_TRUE(moved.stale());
  EXPECT_NE(core.server.challenge("bob", *core.v.keys().make_vector(1), {}, moved)
                ->at(0)
                .value.find("stale=true"),
            std::string::npos);
}

TEST(AkaServer, OfSeveralThreadsOneTakesTheVector) {
  const Core core;
  const std::string unknown = replaced(core.v["authorization"], "n3yN", "AAAA");
  const std::vector<HeaderView> headers = {{"Authorization", unknown},
                                           {"Authorization", core.v["authorization"]}};
  EXPECT_EQ(core.server.verify({"ACK", core.v["uri"], headers}).reason(), Reason::cannot_challenge);
  std::atomic<int> accepted = 0;
  std::vector<std::thread> threads(4);
  for (auto& thread : threads) {
    thread = std::thread([&] {
      if (core.server.verify({"REGISTER", core.v["uri"], headers}).authenticated()) ++accepted;
    });
  }
  for (auto& thread : threads) thread.join();
  EXPECT_EQ(accepted, 1);
}

TEST(AkaInC, AServerVerifiesAndResynchronises) {
  for (const TestVector& v : {aka_exchange("v2-sha256"), aka_exchange("v1-auts")}) {
    const std::string k = unhex(v["k"]);
    const std::string opc = unhex(v["opc"]);
    sipauth_milenage* milenage = nullptr;
    sipauth_milenage_from_opc({k.data(), k.size()}, {opc.data(), opc.size()}, &milenage, nullptr);
    sipauth_aka_vector vector;
    EXPECT_EQ(sipauth_milenage_make_vector(milenage, 1, 0x8000, &vector, nullptr), SIPAUTH_OK);
    sipauth_sim_reply reply;
    std::uint64_t sqn = 0;
    EXPECT_EQ(sipauth_milenage_answer(milenage, &vector.challenge, &sqn, &reply),
              SIPAUTH_SIM_ACCEPTED);
    EXPECT_TRUE(std::ranges::equal(reply.secrets.res, vector.secrets.res));
    std::ranges::copy(unhex(v["rand"]), vector.challenge.rand);
    std::ranges::copy(unhex(v["autn"]), vector.challenge.autn);
    std::ranges::copy(unhex(v["res"]), vector.secrets.res);
    std::ranges::copy(unhex(v["ck"]), vector.secrets.ck);
    std::ranges::copy(unhex(v["ik"]), vector.secrets.ik);

    const auto text = [&](const char* key) { return sipauth_text(v[key].c_str()); };
    auto options = sized<sipauth_aka_server_options>();
    options.realm = text("realm");
    options.algorithms = text("algorithm");
    sipauth_aka_server* server = nullptr;
    sipauth_verdict* verdict = nullptr;
    sipauth_headers* headers = nullptr;
    ASSERT_EQ(sipauth_aka_server_new(&options, &server, nullptr), SIPAUTH_OK);
    sipauth_verdict_new(&verdict, nullptr);
    const std::array<sipauth_header, 2> sent = {
        {{sipauth_text("Via"), {}}, {sipauth_text("Authorization"), text("authorization")}}};
    const sipauth_request request = {
        sizeof request, text("method"), text("uri"), sent.data(), 2, {}, {}, {}, {}};
    sipauth_aka_server_challenge(server, text("username"), &vector, &request, verdict, &headers,
                                 nullptr);
    EXPECT_EQ(sipauth_headers_count(headers), 1U);
    sipauth_headers_free(headers);

    EXPECT_EQ(sipauth_aka_server_verify(server, &request, verdict, nullptr), SIPAUTH_OK);
    EXPECT_EQ(sipauth_verdict_algorithm(verdict), v["algorithm"]);
    EXPECT_EQ(sipauth_verdict_header(verdict), 1);
    EXPECT_EQ(sipauth_aka_server_consumes(server, sent[1]), 1);
    sipauth_aka_server_authentication_info(server, &request, verdict, {}, &headers, nullptr);
    sipauth_aka_keys keys;
    AkaRand rand{};
    Auts auts{};
    const bool resynchronises = v.has("auts");
    EXPECT_EQ(sipauth_verdict_aka_keys(verdict, &keys, nullptr) == SIPAUTH_OK, !resynchronises);
    EXPECT_EQ(sipauth_verdict_aka_resync(verdict, rand.data(), auts.data(), nullptr) == SIPAUTH_OK,
              resynchronises);
    EXPECT_EQ(
        sipauth_milenage_read_auts(milenage, rand.data(), auts.data(), &sqn, nullptr) == SIPAUTH_OK,
        resynchronises);
    if (resynchronises) {
      EXPECT_STREQ(sipauth_verdict_reason(verdict), "out_of_sync");
      EXPECT_EQ(sqn, v.number("sqn_ms"));
    } else {
      EXPECT_EQ(std::string(keys.ck, keys.ck + keys.size), unhex(v["ck_masked"]));
      EXPECT_NE(::text_of(sipauth_headers_items(headers)->value).find(v["rspauth_empty_body"]),
                std::string::npos);
    }

    EXPECT_EQ(sipauth_aka_server_verify(server, nullptr, verdict, nullptr),
              SIPAUTH_INVALID_ARGUMENT);
    EXPECT_EQ(sipauth_verdict_status(verdict), 503);
    sipauth_headers_free(headers);
    sipauth_verdict_free(verdict);
    sipauth_aka_server_free(server);
    sipauth_milenage_free(milenage);
  }
}

}  // namespace
}  // namespace sipauth
