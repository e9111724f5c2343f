#include "digest/server/realm.hpp"
#include "sipauth/audit.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;
using Nodes = Realm;

TEST_F(Nodes, SignWithTheNewestKeyAndAcceptTheOlder) {
  const std::string issued = nonce();
  const Server before = server;
  server = *server.with_keys(keys.rotated());
  EXPECT_EQ(judge(header({.nonce = issued})), "authenticated");
  EXPECT_EQ(before.verify(request, users).reason(), Reason::replay);
  EXPECT_TRUE(before.verify(carrying({header()}), users).stale());
  server = *server.with_keys(keys.rotated().rotated());
  EXPECT_EQ(judge(header({.nonce = issued, .nc = "00000002"})), "bad_nonce");
}

TEST_F(Nodes, AllowTheStatedClockSkewAndNoMore) {
  const std::string issued = nonce();
  now -= 30s;
  EXPECT_EQ(judge(header({.nonce = issued})), "authenticated");
  now -= 1s;
  EXPECT_EQ(judge(header({.nonce = issued, .nc = "00000002"})), "expired_nonce");
}

TEST_F(Nodes, KnowARetransmissionEvenIfItsNonceHasJustExpired) {
  const std::string issued = nonce();
  const std::string value = header({.nonce = issued});
  request.retransmission_tag = "source and request";
  now += 299s;
  EXPECT_EQ(judge(value), "authenticated");
  EXPECT_FALSE(verify(value).authenticated());
  request.retransmission_tag = "source and changed request";
  EXPECT_EQ(judge(value), "replay");
  request.retransmission_tag = "source and request";
  now += 20s;
  EXPECT_EQ(judge(value), "retransmission");
  EXPECT_EQ(judge(header({.nonce = issued, .nc = "00000002"})), "expired_nonce");
  now += 13s;
  EXPECT_EQ(judge(value), "expired_nonce");
}

TEST_F(Nodes, FindNoncesStaleAfterTheStoreIsLost) {
  const std::string value = header();
  server = make({.replay_store = *make_memory_store({.capacity = 10})});
  EXPECT_EQ(judge(value), "forgotten_nonce");
}

TEST_F(Nodes, CountVerdictsAndLogALineThatNoNameCanForge) {
  const Verdict verdict = verify(replaced(header(), "alice", "x\\\" source=192.0.2.66 \\\x1b"));
  EXPECT_EQ(
      log_line(verdict, "[::1]:5060", "REGISTER"),
      R"(sipauth: verdict=unknown_user status=401 source=[::1]:5060 method=REGISTER algorithm=SHA-256 user="x\x22\x20source=192.0.2.66\x20\x1b")");
  VerdictCounters counters;
  counters.add(verdict);
  EXPECT_EQ(counters.count(Reason::unknown_user), 1U);
  EXPECT_EQ(counters.count(Reason::authenticated), 0U);
}

}  // namespace
}  // namespace sipauth
