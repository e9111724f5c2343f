// What every replay store promises.
#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <deque>
#include <latch>
#include <random>
#include <set>

#include "digest/replay/stores.hpp"
#include "os/mapping.hpp"

#ifdef SIPAUTH_TEST_REDIS
#include "sipauth/redis.hpp"
#endif

namespace sipauth {
namespace {

using namespace std::chrono_literals;

class Contract : public testing::TestWithParam<std::string> {
 protected:
  /// Another handle on the same state, as another process or node has.
  Store attach() {
    if (GetParam() == "file") return *make_file_store(folder / "replay", {.capacity = 20'000});
#ifdef SIPAUTH_TEST_REDIS
    if (GetParam() == "redis") {
      if (url == nullptr && !redis.process) redis.start();
      return *make_redis_store({.url = url != nullptr ? url : redis.url(), .timeout = 10s});
    }
#endif
    if (!in_memory) in_memory = *make_memory_store({.capacity = 20'000});
    return in_memory;
  }

  void SetUp() override {
    store = attach();
    for (std::uint64_t i = 0; i < nonces; ++i) uses.push_back(new_use(*store, i));
  }

  // Presents every credential once, and counts the acceptances where all racers see them.
  void race(ReplayStore& racer, std::uint32_t first_count = 1) const {
    for (std::uint32_t i = 0; i < credentials; ++i) {
      if (racer.record(with_count(uses[i % nonces], first_count + i / nonces)) ==
          Recorded::first_use)
        ++accepted()[i];
    }
  }

  [[nodiscard]] std::span<std::atomic<int>> accepted() const {
    return {reinterpret_cast<std::atomic<int>*>(tally.bytes().data()), credentials};
  }

  [[nodiscard]] std::ptrdiff_t accepted_once() const {
    return std::ranges::count_if(accepted(), [](const auto& count) { return count == 1; });
  }

  static constexpr std::uint32_t nonces = 100;
  /// test/redis/contract_test.py gives each of the other kinds of URL in turn.
  const char* url = std::getenv("SIPAUTH_TEST_REDIS_URL");
  /// There are six of those, and they differ only in the way to the same script.
  const std::uint32_t credentials = (url != nullptr ? 5 : 20) * nonces;
  Scratch folder;
  RedisServer redis;
  Store in_memory;
  Store store;
  std::vector<NonceUse> uses;
  detail::Mapping tally = *detail::Mapping::create(credentials * sizeof(int));
};

TEST_P(Contract, AcceptsEachCountOnceInAnyOrderWithinTheWindow) {
  std::mt19937 random(7616);
  for (const std::uint32_t start : {0U, 0xffffffffU - 2000}) {
    const NonceUse use = new_use(*store, 1000 + std::uint64_t{start});
    std::set<std::uint32_t> used;
    for (std::uint32_t i = 0; i < 1500; ++i) {
      const std::uint32_t count =
          start + i / 100 * 100 + i % 100 / 2 + static_cast<std::uint32_t>(random() % 40);
      const bool too_old = !used.empty() && count < *used.rbegin() && *used.rbegin() - count > 32;
      const Recorded expected = too_old                     ? Recorded::forgotten
                                : used.insert(count).second ? Recorded::first_use
                                                            : Recorded::replay;
      ASSERT_EQ(store->record(with_count(use, count)), expected) << count;
    }
  }
}

TEST_P(Contract, DoesNotVouchForAnotherGeneration) {
  ++uses[0].ticket.generation;
  EXPECT_EQ(store->record(uses[0]), Recorded::forgotten);
}

TEST_P(Contract, TellsARetransmissionFromAReplayFor32Seconds) {
  NonceUse use = uses[0];
  use.tag = 0x1234567890abcdef;
  NonceUse changed = use;
  changed.tag = 0xfedcba0987654321;
  EXPECT_EQ(store->record(use), Recorded::first_use);
  EXPECT_EQ(store->record(with_count(uses[0], 2)), Recorded::first_use);
  use.now += 32s;
  EXPECT_EQ(attach()->record(use), Recorded::retransmission);
  EXPECT_EQ(store->record(changed), Recorded::replay);
  EXPECT_EQ(store->record(changed), Recorded::replay);
  use.now += 1s;
  EXPECT_EQ(store->record(use), Recorded::replay);
}

TEST_P(Contract, RecordsNothingForAnExpiredNonce) {
  NonceUse late = uses[0];
  late.expired = true;
  EXPECT_EQ(store->record(late), Recorded::forgotten);
  EXPECT_EQ(store->record(uses[0]), Recorded::first_use);
}

TEST_P(Contract, ThreadsOfTwoNodesAcceptEachCredentialExactlyOnce) {
  const Store other = attach();
  std::latch start(4);
  {
    std::vector<std::jthread> threads;
    for (ReplayStore* racer : {store.get(), store.get(), other.get(), other.get()}) {
      threads.emplace_back([&, racer] {
        start.arrive_and_wait();
        race(*racer);
      });
    }
  }
  EXPECT_EQ(accepted_once(), credentials);
}

TEST_P(Contract, ProcessesAcceptEachCredentialExactlyOnce) {
  std::deque<Child> workers;
  for (int i = 0; i < 4; ++i) workers.emplace_back([&] { race(i % 2 == 0 ? *store : *attach()); });
  for (Child& worker : workers) EXPECT_EQ(worker.wait(), 0);
  EXPECT_EQ(accepted_once(), credentials);
}

TEST_P(Contract, AWorkerKilledAtAnyInstantBlocksNobodyAndOpensNoReplay) {
  std::mt19937 random(9);
  const std::uint32_t rounds = url != nullptr ? 5 : 30;
  for (std::uint32_t round = 0; round < rounds; ++round) {
    for (auto& count : accepted()) count = 0;
    const auto work = [&] {
      for (int i = 0; i < 10'000; ++i) race(*store, 1 + 20 * round);
    };
    {
      const Child one(work);
      const Child two(work);
      std::this_thread::sleep_for(std::chrono::microseconds(random() % 3000));
    }
    race(*store, 1 + 20 * round);
    // Each victim may take one acceptance with it.
    ASSERT_GE(accepted_once(), credentials - 2);
    ASSERT_TRUE(std::ranges::all_of(accepted(), [](const auto& count) { return count <= 1; }));
  }
}

TEST_P(Contract, AMillionUnansweredChallengesPushNothingOut) {
  EXPECT_EQ(store->record(uses[0]), Recorded::first_use);
  for (int i = 0; i < 1'000'000; ++i) store->issue();
  EXPECT_EQ(store->record(uses[0]), Recorded::replay);
  EXPECT_EQ(store->record(with_count(uses[0], 2)), Recorded::first_use);
  EXPECT_EQ(store->record(uses[1]), Recorded::first_use);
}

const std::vector<std::string> store_kinds = {
#ifdef SIPAUTH_TEST_REDIS
    "redis",
#endif
    "memory", "file"};

INSTANTIATE_TEST_SUITE_P(Store, Contract, testing::ValuesIn(store_kinds),
                         [](const auto& kind) { return kind.param; });

#ifdef SIPAUTH_TEST_REDIS
TEST(RedisStore, IsUnavailableWhileRedisHangsAndThenRecovers) {
  RedisServer redis;
  redis.start();
  const Store store = *make_redis_store({.url = redis.url(), .timeout = 500ms});
  const NonceUse use = new_use(*store, 1);
  ASSERT_EQ(store->record(use), Recorded::first_use);
  redis.process->signal(SIGSTOP);
  EXPECT_EQ(store->record(with_count(use, 2)), Recorded::unavailable);
  redis.process->signal(SIGCONT);
  // The late reply to that must not be taken for the answer to this.
  Recorded recorded = Recorded::unavailable;
  for (int i = 0; i < 400 && recorded == Recorded::unavailable; ++i) {
    std::this_thread::sleep_for(50ms);
    recorded = store->record(use);
  }
  EXPECT_EQ(recorded, Recorded::replay);
}
#endif

}  // namespace
}  // namespace sipauth
