#include <gtest/gtest.h>

#include <atomic>
#include <thread>

#include "digest/aka/client.hpp"
#include "digest/aka/tokens.hpp"
#include "digest/client/answer.hpp"
#include "digest/client/scene.hpp"
#include "digest/grammar/parameters.hpp"
#include "vectors.hpp"

namespace sipauth {
namespace {

using detail::Param;

std::string parameter(const std::string& header, Param param) {
  detail::Parameters parameters;
  EXPECT_FALSE(parameters.read(header, {.known = ~detail::bit(Param::unknown)}));
  return std::string(parameters[param]);
}

// The exchanges have a cnonce that Client would not choose, so this takes the steps that it takes.
TEST(AkaClient, GivesTheCredentialsAndKeysOfEveryExchange) {
  const auto exchanges = aka_exchanges();
  ASSERT_EQ(exchanges.size(), 16U);
  for (const TestVector& v : exchanges) {
    SCOPED_TRACE(v["name"]);
    Sim sim = v.keys().sim(v.has("sqn_ms") ? v.number("sqn_ms") : 0, {});
    if (v["res"].size() == 8) sim = [&](const auto&) { return SimReply(v.vector().secrets); };
    const auto offer = *detail::read_aka_challenge(v["challenge"]);
    const auto answer = *detail::link_to(sim, {})->ask(offer.aka.value(), offer.nonce);
    EXPECT_EQ(hex_of(answer->password), v["password_hex"]);
    if (v.has("ck_masked")) {
      EXPECT_EQ(hex_of(answer->keys.value().ck), v["ck_masked"]);
      EXPECT_EQ(hex_of(answer->keys.value().ik), v["ik_masked"]);
    }

    const Ha1 ha1(hash_of(offer.algorithm.value()), v["username"], v["realm"], answer->password);
    const NonceCount count(v.has("nc") ? static_cast<std::uint32_t>(v.number("nc")) : 1);
    const Header header = *detail::make_answer(
        HeaderKind::www, offer, v["username"], ha1, {v["method"], v["uri"], v["body"]}, {},
        {detail::first_qop(offer, {}), count, "0a4f113b", answer.get()});
    for (unsigned i = 0; i < static_cast<unsigned>(Param::unknown); ++i) {
      const auto param = static_cast<Param>(i);
      EXPECT_EQ(parameter(header.value, param), parameter(v["authorization"], param));
    }
  }
}

class WithSim : public testing::Test {
 protected:
  void insert(Sqn highest = 0, std::vector<AkaAlgorithm> algorithms = {}) {
    client.add_sim_account(
        alice(),
        [this, sim = keys.sim(highest, {})](const AkaChallenge& challenge) {
          ++questions;
          return sim(challenge);
        },
        std::move(algorithms));
  }

  static Header offer(const std::string& nonce, const std::string& algorithm = "AKAv1-MD5") {
    return asks(nonce, "qop=\"auth\", algorithm=" + algorithm);
  }
  [[nodiscard]] std::string nonce_for(Sqn sqn) const {
    return detail::to_nonce(keys.make_vector(sqn)->challenge);
  }
  static std::string sent(const Call& call, Param param) {
    return parameter(call.sent.at(0).value, param);
  }
  /// What the last credentials, or their rspauth, must be under AKAv1 with this password.
  static std::string digest(const Call& call, const Password& password, std::string_view method) {
    const std::string nonce = sent(call, Param::nonce);
    const std::string cnonce = sent(call, Param::cnonce);
    return std::string(compute_response(Ha1(Hash::md5, "alice", "example.com", password),
                                        {Algorithm::md5, method, registration.uri, nonce, Qop::auth,
                                         NonceCount::parse(sent(call, Param::nc)).value(), cnonce})
                           ->hex());
  }
  static Header info(const std::string& name, const std::string& value) {
    return {"Authentication-Info", name + "=\"" + value + "\""};
  }

  const TestVector v = aka_exchange("v1-res-zero-inside");
  const Milenage keys = v.keys();
  const std::string nonce = v["nonce"];
  Client client;
  std::atomic<int> questions = 0;
};

TEST_F(WithSim, AnswersHandsOverTheKeysAndChecksRspauth) {
  insert();
  Call call(client);
  EXPECT_FALSE(call.exchange.aka_keys());
  ASSERT_EQ(call.gets(401, {offer(nonce, "akav1-md5, ck=\"00\", ik=\"11\"")}), Outcome::retry);
  EXPECT_EQ(sent(call, Param::algorithm), "AKAv1-MD5");
  EXPECT_EQ(sent(call, Param::response), digest(call, v.secret("res"), "REGISTER"));
  EXPECT_EQ(hex_of(call.exchange.aka_keys().value().ck), v["ck"]);
  EXPECT_FALSE(call.exchange.aka_keys("other.example.com"));

  ASSERT_EQ(call.gets(200, {info("rspauth", digest(call, v.secret("res"), ""))}), Outcome::done);
  EXPECT_TRUE(call.step.server_authenticated);
  EXPECT_EQ(hex_of(call.exchange.aka_keys("example.com").value().ik), v["ik"]);
}

TEST_F(WithSim, WithoutOneAkaIsNotUnderstoodUntilOneIsAdded) {
  client.add_account(alice());
  EXPECT_EQ(Call(client).gets(401, {offer(nonce)}), Outcome::unsupported_challenge);
  client.add_sim_account(alice("other.example.com"), keys.sim(0, {}));
  Call call(client);
  EXPECT_EQ(call.gets(401, {offer(nonce)}), Outcome::missing_secret);
  insert();
  EXPECT_EQ(call.exchange.resume().outcome, Outcome::retry);
}

TEST_F(WithSim, TakesTheTopmostChallengeButAkav2BeforeAkav1) {
  const auto chosen = [&](std::initializer_list<const char*> algorithms) {
    Headers headers;
    for (const char* algorithm : algorithms) headers.push_back(offer(nonce, algorithm));
    Call call(client);
    const Outcome outcome = call.gets(401, headers);
    return outcome == Outcome::retry ? sent(call, Param::algorithm) : std::string(name(outcome));
  };
  insert();
  EXPECT_EQ(chosen({"AKAv1-MD5", "SHA-256"}), "AKAv1-MD5");
  EXPECT_EQ(chosen({"MD5", "AKAv2-MD5"}), "MD5");
  EXPECT_EQ(chosen({"AKAv3-MD5", "AKAv2-MD5", "AKAv2-SHA-256"}), "AKAv2-MD5");
  EXPECT_EQ(chosen({"AKAv1-MD5", "MD5", "AKAv2-SHA-256"}), "AKAv2-SHA-256");
  insert(0, {AkaAlgorithm::v1_md5});
  EXPECT_EQ(chosen({"AKAv2-MD5", "AKAv1-MD5"}), "AKAv1-MD5");
  EXPECT_EQ(chosen({"AKAv2-MD5"}), "refused_by_policy");

  client = Client({}, {.policy = {.algorithms = {Algorithm::sha256}}});
  insert();
  EXPECT_EQ(chosen({"AKAv2-MD5", "AKAv2-SHA-256"}), "AKAv2-SHA-256");
  client = Client({}, {.policy = {.prefer_strongest = true}});
  insert();
  EXPECT_EQ(chosen({"SHA-256", "AKAv1-MD5"}), "AKAv1-MD5");
  log_in(client, offer(nonce, "AKAv2-SHA-256"));
  EXPECT_EQ(chosen({"AKAv1-MD5"}), "downgrade");
}

TEST_F(WithSim, AnUntrustedPeerNeverReachesIt) {
  Account account = alice();
  account.peers = {"pcscf.example.com"};
  client.add_sim_account(account, [](const auto&) -> Result<SimReply> { throw std::exception(); });
  EXPECT_EQ(Call(client).gets(401, {offer(nonce)}), Outcome::untrusted_peer);
}

TEST_F(WithSim, AWrongMacGivesUpWithoutFallingBackToThePassword) {
  client.add_sim_account(alice(), Milenage::from_opc(v.secret("k"), v.secret("op"))->sim(0, {}));
  Call call(client);
  EXPECT_EQ(call.gets(401, {offer(nonce), offer("n1", "MD5")}), Outcome::bad_autn);
  EXPECT_NE(call.step.message.find("OP was given as OPc"), std::string::npos);
  EXPECT_EQ(call.exchange.resume().outcome, Outcome::bad_autn);
  call.send();
  EXPECT_TRUE(call.sent.empty());
  EXPECT_FALSE(call.exchange.aka_keys());
}

TEST_F(WithSim, ResynchronisesWithTheEmptyPassword) {
  insert(5000);
  Call call(client);
  const AkaChallenge old = keys.make_vector(7)->challenge;
  ASSERT_EQ(call.gets(401, {offer(detail::to_nonce(old))}), Outcome::retry);
  EXPECT_EQ(keys.read_auts(old.rand, detail::parse_auts(sent(call, Param::auts)).value()), 5000U);
  EXPECT_EQ(sent(call, Param::response), digest(call, Password(""), "REGISTER"));
  EXPECT_FALSE(call.exchange.aka_keys());
  ASSERT_EQ(call.gets(401, {offer(nonce)}), Outcome::retry);
  EXPECT_EQ(sent(call, Param::auts), "");
  EXPECT_EQ(sent(call, Param::response), digest(call, v.secret("res"), "REGISTER"));
  EXPECT_EQ(call.gets(401, {offer(nonce)}), Outcome::wrong_password);
}

TEST_F(WithSim, ARefusalWithANewVectorGetsOneMoreTry) {
  insert();
  Call call(client);
  for (const Sqn sqn : {1U, 2U}) ASSERT_EQ(call.gets(401, {offer(nonce_for(sqn))}), Outcome::retry);
  EXPECT_EQ(call.gets(401, {offer(nonce_for(3))}), Outcome::wrong_password);
  EXPECT_EQ(questions, 2);
}

TEST_F(WithSim, ResynchronisationsAreBounded) {
  insert(5000);
  Call call(client);
  for (const Sqn sqn : {1U, 2U, 3U})
    ASSERT_EQ(call.gets(401, {offer(nonce_for(sqn))}), Outcome::retry);
  EXPECT_EQ(call.gets(401, {offer(nonce_for(4))}), Outcome::too_many_challenges);
  EXPECT_EQ(questions, 3);
}

TEST_F(WithSim, AutsIsNeverSentAheadAndGetsNoProof) {
  insert(5000);
  Call call(client);
  call.gets(401, {offer(nonce_for(1))});
  EXPECT_EQ(call.gets(200, {info("rspauth", digest(call, Password(""), ""))}),
            Outcome::bad_rspauth);
  EXPECT_TRUE(Call(client).sent.empty());
}

TEST_F(WithSim, IsAskedOnceForARetryARefreshAndSeveralThreads) {
  insert();
  std::vector<std::thread> threads(4);
  for (auto& thread : threads) thread = std::thread([&] { log_in(client, offer(nonce)); });
  for (auto& thread : threads) thread.join();
  Call refresh(client);
  EXPECT_EQ(sent(refresh, Param::response), digest(refresh, v.secret("res"), "REGISTER"));
  ASSERT_EQ(refresh.gets(401, {offer(nonce)}), Outcome::retry);
  EXPECT_EQ(sent(refresh, Param::auts), "");
  EXPECT_EQ(questions, 1);
}

TEST_F(WithSim, IsAskedWithoutTheClientsLockAndAgainAfterAFailure) {
  Result<SimReply> reply = Error{Errc::unavailable, "the modem is off"};
  client.add_sim_account(alice(), [&](const AkaChallenge&) {
    client.set_send_ahead(true);
    return reply;
  });
  Call call(client);
  EXPECT_EQ(call.gets(401, {offer(nonce)}), Outcome::sim_failed);
  EXPECT_TRUE(call.step.message.ends_with("the modem is off"));
  reply = SimReply(AkaSecrets{v.secret("res"), Password(v["ck"]), v.secret("ik")});
  EXPECT_EQ(call.exchange.resume().outcome, Outcome::sim_failed);
  reply = SimReply(v.vector().secrets);
  EXPECT_EQ(call.exchange.resume().outcome, Outcome::retry);
}

TEST_F(WithSim, NeverSeesANextnonce) {
  const std::string plain(32, 'a');
  for (const auto& [next, used] : {std::pair{plain, plain}, {nonce_for(1), nonce}}) {
    insert();
    questions = 0;
    Call call(client);
    call.gets(401, {offer(nonce)});
    call.gets(200, {info("nextnonce", next)});
    const Call refresh(client);
    EXPECT_EQ(sent(refresh, Param::nonce), used);
    EXPECT_EQ(sent(refresh, Param::response), digest(refresh, v.secret("res"), "REGISTER"));
    EXPECT_EQ(questions, 1);
  }
}

TEST_F(WithSim, EchoesANonceUnchangedAndIgnoresOneThatIsTooShort) {
  const std::string longer = aka_exchange("v1-server-data")["nonce"];
  for (const std::string& whole : {longer, nonce + "+/=", nonce.substr(0, 43)}) {
    insert();
    Call call(client);
    ASSERT_EQ(call.gets(401, {offer(whole)}), Outcome::retry);
    EXPECT_EQ(sent(call, Param::nonce), whole);
  }
  questions = 0;
  for (const std::string& bad :
       {nonce.substr(0, 42) + "==", std::string(44, '\xe9'), std::string()})
    EXPECT_EQ(Call(client).gets(401, {offer(bad)}), Outcome::unsupported_challenge);
  EXPECT_EQ(questions, 0);
}

}  // namespace
}  // namespace sipauth
