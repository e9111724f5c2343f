// Wrong passwords: the log shows each that was tested, and a phone can tell that it has one.
#include "digest/server/realm.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;

class Guessing : public Realm {
 protected:
  std::string_view judge_all(std::vector<std::string> values) {
    return name(server.verify(carrying(std::move(values)), users).reason());
  }

  [[nodiscard]] Challenge challenge_after(const Verdict& verdict) const {
    return *parse_challenge(server.challenge(request, verdict)->at(0).value);
  }
};

TEST_F(Guessing, IsNotHiddenByANonceThatHasJustExpired) {
  request.retransmission_tag = "tag";
  const std::string old = nonce();
  now += 301s;
  const std::string wrong = header({.password = "x", .nonce = old});
  EXPECT_EQ(judge_all({wrong, header({.password = "x"})}), "wrong_password");
  EXPECT_EQ(judge_all({header({.password = "x"}), wrong}), "wrong_password");
  EXPECT_EQ(judge_all({header({.user = "bob", .nonce = old}), header({.user = "bob"})}),
            "unknown_user");
  // Alone or in front, right or wrong, it makes no difference to the answer.
  for (const std::string& expired : {wrong, header({.nonce = old})}) {
    EXPECT_EQ(judge(expired), "expired_nonce");
    EXPECT_EQ(judge_all({expired, header()}), "authenticated");
  }
}

TEST_F(Guessing, IsNotHiddenByCapturedCredentials) {
  const std::string captured = header();
  ASSERT_EQ(judge(captured), "authenticated");
  EXPECT_EQ(judge_all({header({.algorithm = "SHA-512-256", .password = "x"}), captured}),
            "wrong_password");
  EXPECT_EQ(judge_all({captured, header({.password = "x"})}), "wrong_password");
  EXPECT_EQ(judge_all({captured, header({.password = "x"}), captured, header()}), "wrong_password");
}

TEST_F(Guessing, IsNotHiddenByAMissingHa1) {
  ASSERT_TRUE(
      users.set("example.com", "bob", Ha1(Hash::sha256, "bob", "example.com", Password("pw"))));
  const std::string guess = header({.user = "bob", .password = "x"});
  // Without an HA1 nothing is tested: the right password fares as a wrong one does.
  for (const char* password : {"pw", "x"}) {
    const std::string untested =
        header({.algorithm = "SHA-512-256", .user = "bob", .password = password});
    EXPECT_EQ(judge(untested), "missing_ha1");
    for (const auto& values :
         {std::vector{untested, guess}, {guess, untested}, {untested, guess, untested}}) {
      EXPECT_EQ(judge_all(values), "wrong_password");
      const Verdict pending = server.begin_verify(request);
      EXPECT_EQ(
          name(server.finish_verify(request, pending, users.find(server.query(pending))).reason()),
          "wrong_password");
    }
    // Nor does it shield a guess at another user, which is not looked at.
    for (const char* other : {"pw", "x"})
      EXPECT_EQ(judge_all({untested, header({.password = other})}), "missing_ha1");
  }
}

TEST_F(Guessing, ShowsUnderTheTagOfAnAcceptedRequest) {
  request.retransmission_tag = "tag";
  const std::string old = nonce();
  now += 299s;
  ASSERT_EQ(judge(header({.nonce = old})), "authenticated");
  now += 2s;
  EXPECT_EQ(judge(header({.nonce = old})), "retransmission");
  EXPECT_EQ(judge(header({.password = "x", .nonce = old})), "wrong_password");
}

TEST_F(Guessing, GetsTheSameChallengeAgainWhoeverTheUserIs) {
  ASSERT_TRUE(
      users.set("example.com", "old", Ha1(Hash::md5, "old", "example.com", Password("pw"))));
  const Headers first = *server.challenge(request);
  const std::string issued = parse_challenge(first[0].value)->nonce;
  for (const char* user : {"alice", "nobody", "old"}) {
    const Verdict verdict = verify(header({.user = user, .password = "x", .nonce = issued}));
    EXPECT_EQ(*server.challenge(request, verdict), first) << user;
  }
  EXPECT_EQ(judge(header({.nonce = issued})), "authenticated");
  EXPECT_NE(challenge_after(verify(header({.nonce = issued}))).nonce, issued);
}

TEST_F(Guessing, GetsANewNonceIfTheOldOneWouldNotWork) {
  const std::string issued = nonce();
  const Verdict verdict = verify(header({.password = "x", .nonce = issued}));
  const std::array other_offer = {Algorithm::md5};
  request.algorithms = other_offer;
  EXPECT_NE(challenge_after(verdict).nonce, issued);
  request.algorithms = {};
  request.binding = "192.0.2.2";
  EXPECT_NE(challenge_after(verdict).nonce, issued);
  request.binding = {};
  ASSERT_EQ(challenge_after(verdict).nonce, issued);
  server = make({.replay_store = *make_memory_store({.capacity = 10})});
  EXPECT_NE(challenge_after(verdict).nonce, issued);
  server = make();
  now += 300s;
  EXPECT_NE(challenge_after(verdict).nonce, issued);
}

}  // namespace
}  // namespace sipauth
