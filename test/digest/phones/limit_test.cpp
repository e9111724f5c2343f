// No source has more passwords tested than its budgets allow, and nobody else suffers for it.
#include <algorithm>
#include <atomic>
#include <thread>

#include "digest/phones/fleet.hpp"
#include "digest/phones/limit.hpp"
#include "sipauth/aka_server.hpp"
#include "sipauth/audit.hpp"
#include "sipauth/milenage.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;

class Limit : public Fleet {
 protected:
  Limit() {
    start({.limit_guesses = true});
    request.binding = "192.0.2.1";
  }

  /// How many of these guesses are tested. Without a user, each is at another.
  int tested(int guesses, const std::string& user = {}) {
    int count = 0;
    for (int i = 0; i < guesses; ++i) {
      const std::string target = user.empty() ? "u" + std::to_string(names_++) : user;
      count += verify(header({.user = target, .password = "x"})).status() == 401 ? 1 : 0;
    }
    return count;
  }

  Verdict without_blocking(Verdict verdict) {
    while (verdict.reason() == Reason::secret_needed || verdict.reason() == Reason::record_needed) {
      std::vector<Recorded> answers;
      for (const NonceUse& use : verdict.uses()) answers.push_back(store->record(use));
      verdict = answers.empty()
                    ? server.finish_verify(request, verdict, users.find(server.query(verdict)))
                    : server.finish_recording(request, verdict, answers);
    }
    return verdict;
  }

 private:
  int names_ = 0;
};

TEST_F(Limit, IsOffUnlessAskedFor) {
  start({.md5_fallback = true});
  EXPECT_EQ(tested(30, "alice"), 30);
}

TEST_F(Limit, GivesAUserTwentyGuessesAndThenOneInThirtySeconds) {
  EXPECT_EQ(tested(50, "alice"), 20);
  now += 29s;
  EXPECT_EQ(tested(50, "alice"), 0);
  now += 1s;
  EXPECT_EQ(tested(50, "alice"), 1);
  now += 30s;
  EXPECT_EQ(judge(header()), "authenticated");
  EXPECT_EQ(tested(50, "alice"), 1);
  now += 24h;
  EXPECT_EQ(tested(50, "alice"), 20);
}

TEST_F(Limit, GivesASourceAHundredAndThenOneInTenSeconds) {
  EXPECT_EQ(tested(150), 100);
  now += 25s;
  EXPECT_EQ(tested(50), 2);
}

TEST_F(Limit, AnswersAllAlikePastTheLimitAndLooksNobodyUp) {
  ASSERT_TRUE(
      users.set("example.com", "old", Ha1(Hash::md5, "old", "example.com", Password("pw"))));
  for (const char* user : {"alice", "nobody", "old"}) {
    EXPECT_EQ(tested(25, user), 20) << user;
    for (const char* password : {"pw", "x"}) {
      const Verdict verdict =
          server.begin_verify(carrying({header({.user = user, .password = password})}));
      EXPECT_EQ(name(verdict.reason()), "too_many_guesses");
      EXPECT_EQ(verdict.status(), 500);
      EXPECT_EQ(*server.challenge(request, verdict), (Headers{{"Retry-After", "30"}}));
    }
  }
}

TEST_F(Limit, ShowsNoMoreOfAUserWithoutAnHa1ThanOfAnUnknownOne) {
  ASSERT_TRUE(
      users.set("example.com", "old", Ha1(Hash::md5, "old", "example.com", Password("pw"))));
  const std::string first = nonce();
  const std::string second = nonce();
  std::vector<std::string> replies(3);
  for (std::size_t i = 0; i < replies.size(); ++i) {
    const char* user = std::array{"alice", "nobody", "old"}.at(i);
    ASSERT_EQ(tested(1, user), 1);
    carrying({header({.user = user, .password = "x", .nonce = first}),
              header({.algorithm = "MD5", .user = user, .password = "x", .nonce = second})});
    for (int count = 0; count < 12; ++count) {
      const Verdict verdict = server.verify(request, users);
      replies[i] +=
          std::to_string(verdict.status()) + server.challenge(request, verdict)->at(0).value;
    }
    EXPECT_EQ(replies[i], replies[0]) << user;
  }
}

TEST_F(Limit, HasOneLineInTheLogForEachSpell) {
  const auto lines = [&](const std::string& user, int guesses) {
    int count = 0;
    for (int i = 0; i < guesses; ++i, now += 1s) {
      const Verdict verdict =
          verify(header({.user = user.empty() ? std::to_string(i) : user, .password = "x"}));
      count += verdict.status() == 500 && !log_line(verdict, "", "").empty() ? 1 : 0;
    }
    return count;
  };
  EXPECT_EQ(lines("alice", 200), 1);
  now += 1h;
  EXPECT_EQ(lines("alice", 200), 1);
  EXPECT_EQ(lines("", 300), 1);
}

TEST_F(Limit, SparesOtherSourcesAndKnownNeighbours) {
  ASSERT_TRUE(users.set("example.com", "bob", {"bob", "example.com", Password("pw")}));
  ASSERT_EQ(judge(header({.user = "bob"})), "authenticated");
  ASSERT_EQ(tested(20, "alice") + tested(100), 100);
  EXPECT_EQ(judge(header({.user = "bob"})), "authenticated");
  EXPECT_EQ(judge(header()), "too_many_guesses");
  // A neighbour's name still has its own budget, which no login fills up.
  EXPECT_EQ(tested(15, "bob"), 15);
  EXPECT_EQ(judge(header({.user = "bob"})), "authenticated");
  EXPECT_EQ(tested(15, "bob"), 5);
  request.binding = "192.0.2.2";
  EXPECT_EQ(judge(header()), "authenticated");
}

TEST_F(Limit, TakesOneAddressInAllItsSpellingsAndAnIpv6PrefixForOneSource) {
  for (const auto& spellings :
       {std::array{"192.0.2.1", "192.0.2.1:5060", "[::ffff:192.0.2.1]:7", "::FFFF:c000:201"},
        std::array{"2001:db8::1", "[2001:db8::2]:5060", "2001:DB8:0:0:f::1%eth0",
                   "[2001:db8::]"}}) {
    int count = 0;
    for (const char* source : spellings) {
      request.binding = source;
      count += tested(15, "alice");
    }
    EXPECT_EQ(count, 20) << spellings[0];
  }
  request.binding = "2001:db8:0:1::1";
  EXPECT_EQ(tested(1, "alice"), 1);
}

TEST_F(Limit, FailsClosedWithoutASource) {
  for (const char* binding : {"", "udp:192.0.2.1:5060", "[", "host.example"}) {
    request.binding = binding;
    EXPECT_EQ(judge(header()), "unavailable") << binding;
  }
}

TEST_F(Limit, AForgedSourceSpendsNothing) {
  const std::string guess = header({.password = "x"});
  request.binding = "192.0.2.2";
  for (int i = 0; i < 200; ++i) ASSERT_EQ(judge(guess), "bad_nonce");
  EXPECT_EQ(tested(50, "alice"), 20);
}

TEST_F(Limit, RightCredentialsCostNothingEvenAsReplays) {
  const std::string right = header();
  for (int i = 0; i < 200; ++i) ASSERT_EQ(judge(right), i == 0 ? "authenticated" : "replay");
  EXPECT_EQ(tested(50, "alice"), 20);
}

TEST_F(Limit, ChargesEachGuessOfARequestEvenIfItIsAccepted) {
  const auto guess = [&](const char* algorithm) {
    return header({.algorithm = algorithm, .password = "x"});
  };
  for (int i = 0; i < 5; ++i)
    ASSERT_EQ(server.verify(carrying({guess("MD5"), guess("SHA-256")}), users).status(), 401);
  for (int i = 0; i < 5; ++i)
    ASSERT_TRUE(server.verify(carrying({guess("MD5"), header()}), users).authenticated());
  EXPECT_EQ(tested(50, "alice"), 5);
}

TEST_F(Limit, ChargesAsMuchWithoutBlocking) {
  const std::string captured = header();
  ASSERT_EQ(judge(captured), "authenticated");
  const std::string guess = header({.algorithm = "MD5", .password = "x"});
  // The guess behind accepted credentials is never the verdict.
  for (int i = 0; i < 30; ++i)
    ASSERT_TRUE(
        without_blocking(server.begin_verify_async(carrying({header(), guess}))).authenticated());
  carrying({guess, captured});
  std::vector<Verdict> waiting(50);
  for (Verdict& verdict : waiting) verdict = server.begin_verify_async(request);
  for (Verdict& verdict : waiting)
    verdict = server.finish_verify(request, verdict, users.find(server.query(verdict)));
  EXPECT_EQ(std::ranges::count_if(
                waiting, [&](const Verdict& one) { return without_blocking(one).status() == 401; }),
            20);
}

TEST_F(Limit, HoldsForGuessesThatWaitForTheirLookUpsTogether) {
  std::vector<Verdict> waiting(50, server.begin_verify(carrying({header({.password = "x"})})));
  const UserRecord alice = users.find(server.query(waiting[0]));
  EXPECT_EQ(std::ranges::count_if(waiting,
                                  [&](const Verdict& one) {
                                    return server.finish_verify(request, one, alice).status() ==
                                           401;
                                  }),
            20);
}

TEST_F(Limit, HoldsOverThreads) {
  for (unsigned round = 0; round < 20; ++round) {
    const std::string source = address_number(round);
    request.binding = source;
    carrying({header({.password = "x"})});
    std::atomic<int> count = 0;
    std::array<std::thread, 4> threads;
    for (std::thread& thread : threads) {
      thread = std::thread([&] {
        for (int i = 0; i < 50; ++i) count += server.verify(request, users).status() == 401 ? 1 : 0;
      });
    }
    for (std::thread& thread : threads) thread.join();
    ASSERT_EQ(count, 20);
  }
}

TEST_F(Limit, AnotherRealmOrSpellingIsNoNewBudget) {
  ASSERT_EQ(tested(20, "alice"), 20);
  for (const char* user : {"ALICE", "alice@x", "alice@y:5060", "sip:alice@x"})
    EXPECT_EQ(tested(1, user), 0) << user;
  server = *phones.guard(make({.realm = "example.org"}));
  EXPECT_EQ(judge(header({.realm = "example.org"})), "too_many_guesses");
}

TEST_F(Limit, OutlastsANewKey) {
  ASSERT_EQ(tested(20, "alice"), 20);
  server = *server.with_keys(keys.rotated());
  EXPECT_EQ(judge(header()), "too_many_guesses");
}

TEST_F(Limit, CoversAka) {
  const AkaServer aka =
      *phones.guard(*AkaServer::create({.realm = "example.com", .clock = [this] { return now; }}));
  const Milenage sim =
      *Milenage::from_opc(Password("0123456789abcdef"), Password("0123456789abcdef"));
  for (Sqn sqn = 1; sqn <= 22; ++sqn) {
    const AkaVector vector = *sim.make_vector(sqn);
    const std::string challenge = aka.challenge("alice", vector, request)->at(0).value;
    const std::string value =
        header({.algorithm = "AKAv1-MD5",
                .password = sqn == 22 ? std::string(vector.secrets.res.bytes()) : "x",
                .nonce = challenge.substr(challenge.find("nonce=\"") + 7, 44)});
    const Verdict verdict = aka.verify(carrying({value}));
    ASSERT_EQ(name(verdict.reason()), sqn <= 20 ? "wrong_password" : "too_many_guesses");
    if (sqn > 20) {
      EXPECT_EQ(*aka.challenge("alice", vector, request, verdict),
                (Headers{{"Retry-After", "30"}}));
    }
  }
}

// Below the server, since the digests of a million requests would take too long.
TEST(Flood, FromAMillionSourcesGivesNoNewBudget) {
  const PhonesOptions options{.capacity = 10'000};
  const auto memory = detail::PhoneMemory::create(options);
  const detail::SharedGuessLimit limit(*memory, options);
  const auto guess = [&](const std::string& user, const std::string& source) {
    const auto who = limit.identify("r", user, source, Time(1'800'000'000s));
    return who && limit.pay(*who);
  };
  for (int i = 0; i < 20; ++i) ASSERT_TRUE(guess("alice", "192.0.2.1"));
  for (int i = 0; i < 100; ++i) ASSERT_TRUE(guess(std::to_string(i), "192.0.2.2"));
  unsigned admitted = 0;
  for (unsigned i = 0; i < 1'000'000; ++i) admitted += guess("alice", address_number(i)) ? 1U : 0U;
  EXPECT_GE(admitted, 999'990U);
  EXPECT_FALSE(guess("alice", "192.0.2.1"));
  EXPECT_FALSE(guess("new", "192.0.2.2"));
}

TEST(PhonesOptions, AreChecked) {
  EXPECT_FALSE(Phones::create({.capacity = 0}));
  EXPECT_FALSE(Phones::create({.answer_time = -1s}));
  EXPECT_FALSE(Phones::create({.user_budget = {0, 1s}}));
  EXPECT_FALSE(Phones::create({.source_budget = {1, 0s}}));
  EXPECT_EQ(Phones::create({.file = "/nowhere/phones"}).error().code, Errc::not_found);
}

}  // namespace
}  // namespace sipauth
