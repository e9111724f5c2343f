// Verifying without waiting for the replay store.
#include "digest/server/realm.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;

class Async : public Realm {
 protected:
  Verdict recorded(const Verdict& pending) {
    std::vector<Recorded> answers;
    for (const NonceUse& use : pending.uses()) answers.push_back(store->record(use));
    return server.finish_recording(request, pending, answers);
  }

  Verdict looked_up(const Verdict& pending) {
    return server.finish_verify(request, pending, users.find(server.query(pending)));
  }

  /// The reason of each verdict on the way.
  std::string stages(std::vector<std::string> values) {
    std::string text;
    for (Verdict verdict = server.begin_verify_async(carrying(std::move(values)));;) {
      text += name(verdict.reason());
      const bool needs_secret = verdict.reason() == Reason::secret_needed;
      if (!needs_secret && verdict.reason() != Reason::record_needed) return text;
      verdict = needs_secret ? looked_up(verdict) : recorded(verdict);
      text += ' ';
    }
  }
};

TEST_F(Async, OnlyARightDigestReachesTheStore) {
  const std::string right = header();
  EXPECT_EQ(stages({}), "no_credentials");
  EXPECT_EQ(stages({header({.password = "x"})}), "secret_needed wrong_password");
  EXPECT_EQ(stages({right}), "secret_needed record_needed authenticated");
  EXPECT_EQ(stages({right}), "secret_needed record_needed replay");
}

TEST_F(Async, FailsClosedUntilTheStoreHasAnswered) {
  const Verdict pending = looked_up(server.begin_verify_async(carrying({header()})));
  ASSERT_EQ(pending.uses().size(), 1U);
  EXPECT_EQ(pending.status(), 500);
  EXPECT_FALSE(server.authentication_info(request, pending));
  for (const std::vector<Recorded>& answers : {std::vector<Recorded>{},
                                               {Recorded::unavailable},
                                               {Recorded::first_use, Recorded::first_use}}) {
    EXPECT_EQ(server.finish_recording(request, pending, answers).status(), 503);
  }
  EXPECT_TRUE(recorded(pending).authenticated());
}

TEST_F(Async, AnAnswerVouchesForNoOtherCredentials) {
  const Verdict pending = looked_up(server.begin_verify_async(carrying({header()})));
  carrying({header()});
  EXPECT_EQ(name(recorded(pending).reason()), "record_needed");
}

TEST_F(Async, ANonceDoesNotExpireWhileTheRequestWaits) {
  const Verdict pending = looked_up(server.begin_verify_async(carrying({header()})));
  now += 301s;
  EXPECT_TRUE(recorded(pending).authenticated());
}

TEST_F(Async, TheStoreIsAskedFirstAboutANonceThatHasJustExpired) {
  request.retransmission_tag = "tag";
  const std::string used = header();
  const std::string guess = header({.password = "x"});
  const std::string unused = header();
  now += 290s;
  ASSERT_EQ(judge(used), "authenticated");
  now += 11s;
  EXPECT_EQ(stages({used}), "record_needed secret_needed retransmission");
  EXPECT_EQ(stages({guess}), "record_needed expired_nonce");
  EXPECT_EQ(stages({unused}), "record_needed expired_nonce");
  EXPECT_EQ(stages({guess, header()}), "secret_needed record_needed authenticated");
}

TEST_F(Async, SpareCredentialsAreUsedUp) {
  const std::string spare = header({.algorithm = "SHA-512-256"});
  EXPECT_EQ(stages({header(), spare}), "secret_needed record_needed authenticated");
  EXPECT_EQ(judge(spare), "replay");
}

}  // namespace
}  // namespace sipauth
