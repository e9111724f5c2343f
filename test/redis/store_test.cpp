// The Redis store and its pipeline, through their C++ and C interfaces.
#include <poll.h>
#include <sys/time.h>

#include <array>
#include <cstdio>
#include <functional>

#include "digest/replay/stores.hpp"
#include "digest/server/realm.hpp"
#include "redis/lanes.hpp"
#include "redis/url.hpp"
#include "sipauth/redis.h"
#include "sipauth/redis.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;

class OnRedis : public Realm {
 protected:
  OnRedis() {
    redis.start();
    now = detail::now({});
    open(20s);
  }

  void open(std::chrono::milliseconds timeout) {
    store = *make_redis_store({.url = redis.url(),
                               .timeout = timeout,
                               .on_problem = [this](std::string_view text) { problems += text; }});
    server = make();
  }

  /// Whether redis-cli's output comes to hold the text.
  [[nodiscard]] bool comes_to_show(const std::string& command, std::string_view text) const {
    const std::string line = "redis-cli --no-raw -u " + redis.url() + ' ' + command;
    for (int tries = 0; tries < 200; ++tries) {
      std::array<char, 4096> output{};
      FILE* pipe = popen(line.c_str(), "r");
      const std::size_t size = std::fread(output.data(), 1, output.size(), pipe);
      pclose(pipe);
      if (std::string_view(output.data(), size).find(text) != std::string_view::npos) return true;
      std::this_thread::sleep_for(100ms);
    }
    return false;
  }

  [[nodiscard]] NonceUse issued_ago(std::uint64_t number, std::uint64_t seconds) const {
    NonceUse use = new_use(*store, number);
    // The second stands above the lane's 16 bits.
    use.ticket.serial -= seconds << 16U;
    return use;
  }

  static void turn(RedisPipeline& pipeline) {
    pollfd watched{pipeline.descriptor(), POLLIN, 0};
    ::poll(&watched, 1, static_cast<int>(pipeline.time_left().value_or(1s).count()));
    pipeline.poll();
  }

  RedisServer redis;
  std::string problems;
};

TEST_F(OnRedis, ALedgerDropsExpiredSheetsAndNoClockBringsTheirNoncesBack) {
  std::vector<NonceUse> expiring;
  for (std::uint64_t period = 0; period < 5; ++period) {
    NonceUse& use = expiring.emplace_back(issued_ago(period, 600 - 32 * period));
    use.keep_until = use.now + 3s;
  }
  for (const NonceUse& use : expiring) ASSERT_EQ(store->record(use), Recorded::first_use);
  const auto all_are_forgotten = [&] {
    for (NonceUse use : expiring) {
      use.now -= 1h;
      EXPECT_EQ(store->record(use), Recorded::forgotten);
    }
  };
  ASSERT_TRUE(comes_to_show("KEYS '*sheet*'", "empty"));
  all_are_forgotten();

  // Each new sheet prunes a part of the ledger.
  for (std::uint64_t period = 0; period < 8; ++period)
    ASSERT_EQ(store->record(issued_ago(10 + period, 32 * period)), Recorded::first_use);
  // Those eight, and the generation, term, horizon, stamp and cursor.
  EXPECT_TRUE(comes_to_show("HLEN 'sipauth:3:{0}:ledger'", ") 13"));
  all_are_forgotten();
  EXPECT_EQ(store->record(issued_ago(20, 400)), Recorded::first_use);
  EXPECT_EQ(problems, "");
}

TEST_F(OnRedis, SheetsDoNotNeedTheNodeToKeepRedisTime) {
  for (const auto error : {-1h, 1h}) {
    NonceUse use = new_use(*store, error > 0h ? 1 : 2);
    use.now += error;
    use.keep_until += error;
    EXPECT_EQ(store->record(use), Recorded::first_use);
    EXPECT_EQ(store->record(use), Recorded::replay);
  }
}

TEST_F(OnRedis, ASheetHoldsAtMost4096NoncesOfANode) {
  for (std::uint64_t i = 0; i < 9000; ++i)
    ASSERT_EQ(store->record(new_use(*store, i)), Recorded::first_use);
  EXPECT_TRUE(
      comes_to_show("EVAL \"local most = 0 for _, key in ipairs(redis.call('KEYS', '*sheet*')) do "
                    "most = math.max(most, redis.call('HLEN', key) - 1) end "
                    "return most > 2000 and most <= 4096 and 'small' or most\" 0",
                    "small"));
}

TEST_F(OnRedis, ASheetIsPackedOnlyWhileItIsSmall) {
  const Ticket ticket = store->issue();
  const std::string encoding =
      "EVAL \"return redis.call('OBJECT', 'ENCODING', redis.call('KEYS', '*sheet*')[1])\" 0";
  for (std::uint64_t i = 1; i <= 40; ++i) {
    NonceUse use = new_use(*store, i);
    use.ticket = ticket;
    ASSERT_EQ(store->record(use), Recorded::first_use);
    if (i % 20 != 0) continue;
    EXPECT_TRUE(comes_to_show(encoding, i == 20 ? "listpack" : "hashtable"));
  }
}

TEST_F(OnRedis, WithPlainKeysANodeWithASlowClockAcceptsNothingThatRedisHasDropped) {
  ASSERT_TRUE(comes_to_show("ACL SETUSER default -hset", "OK"));
  open(20s);
  NonceUse use = issued_ago(1, 360);
  use.keep_until = use.now + 3s;
  ASSERT_EQ(store->record(use), Recorded::first_use);
  ASSERT_TRUE(comes_to_show("KEYS '*nonce*'", "empty"));
  use.now -= 120s;
  EXPECT_EQ(store->record(use), Recorded::forgotten);
  // Nor if it allows more skew than the node that made the record.
  use.keep_until += 1h;
  EXPECT_EQ(store->record(use), Recorded::forgotten);
  EXPECT_NE(problems.find("s ahead of this node's"), std::string::npos) << problems;
}

TEST_F(OnRedis, SignalsDoNotRestartTheTimeOut) {
  open(500ms);
  redis.process->signal(SIGSTOP);
  Child worker([&] {
    static volatile std::sig_atomic_t signals = 0;
    (void)std::signal(SIGALRM, [](int) {
      signals = signals + 1;
      if (signals > 1000) _exit(1);
    });
    const itimerval often{{0, 20'000}, {0, 20'000}};
    setitimer(ITIMER_REAL, &often, nullptr);
    if (store->record(new_use(*store, 1)) != Recorded::unavailable) _exit(2);
  });
  EXPECT_EQ(worker.wait(), 0);
}

TEST_F(OnRedis, OneTimeOutClosesAllIdleConnections) {
  open(2s);
  // The pause keeps each thread's connection busy until all have one.
  ASSERT_TRUE(comes_to_show("CLIENT PAUSE 700", "OK"));
  {
    std::array<std::jthread, 4> threads;
    for (auto& thread : threads) thread = std::jthread([&] { store->record(new_use(*store, 1)); });
  }
  ASSERT_TRUE(comes_to_show("INFO clients", "connected_clients:5"));
  redis.process->signal(SIGSTOP);
  EXPECT_EQ(store->record(new_use(*store, 2)), Recorded::unavailable);
  redis.process->signal(SIGCONT);
  EXPECT_TRUE(comes_to_show("INFO clients", "connected_clients:1"));
}

TEST_F(OnRedis, APipelineGivesEachOfManyUsesItsOwnAnswer) {
  EXPECT_FALSE(RedisPipeline::create(*no_replay_protection()));
  RedisPipeline pipeline = *RedisPipeline::create(*store);
  int open_calls = 0;
  NonceUse use;
  for (std::uint64_t i = 0; i < 3000; ++i, ++open_calls) {
    if (i % 3 == 0) use = new_use(*store, i);
    pipeline.submit({&use, 1}, [&, i](std::span<const Recorded> answers) {
      EXPECT_EQ(answers[0], i % 3 == 0 ? Recorded::first_use : Recorded::replay) << i;
      --open_calls;
    });
  }
  while (open_calls != 0) turn(pipeline);
  EXPECT_EQ(pipeline.time_left(), std::nullopt);
  EXPECT_TRUE(comes_to_show("INFO clients", "connected_clients:2"));
}

TEST_F(OnRedis, AFullPipelineRefusesAtOnceAndALostOneFailsAllInFlight) {
  RedisPipeline pipeline = *RedisPipeline::create(*store);
  redis.process->signal(SIGSTOP);
  const NonceUse use = new_use(*store, 1);
  int refused = 0;
  for (int i = 0; i < 16'384 + 5; ++i) {
    pipeline.submit({&use, 1}, [&](std::span<const Recorded> answers) {
      EXPECT_EQ(answers[0], Recorded::unavailable);
      ++refused;
    });
  }
  pipeline.poll();
  EXPECT_EQ(refused, 5);
  EXPECT_NE(problems.find("cannot keep up"), std::string::npos);
  redis.process.reset();
  while (refused < 16'384 + 5) turn(pipeline);
}

TEST_F(OnRedis, TheEventLoopOfTheManualVerifies) {
  carrying({header()});
  bool running = true;
  const auto reply = [&](const Verdict& verdict) {
    EXPECT_TRUE(verdict.authenticated());
    running = false;
  };

  auto pipeline = sipauth::RedisPipeline::create(*store);
  std::function<void(const sipauth::Verdict&)> go_on = [&](const sipauth::Verdict& verdict) {
    if (verdict.reason() == sipauth::Reason::secret_needed) {
      go_on(server.finish_verify(request, verdict, users.find(server.query(verdict))));
    } else if (verdict.reason() == sipauth::Reason::record_needed) {
      pipeline->submit(verdict.uses(), [&, verdict](std::span<const sipauth::Recorded> answers) {
        go_on(server.finish_recording(request, verdict, answers));
      });
    } else {
      reply(verdict);
    }
  };
  go_on(server.begin_verify_async(request));

  while (running) {
    const auto left = pipeline->time_left();
    pollfd watched{pipeline->descriptor(), POLLIN, 0};  // And your own sockets.
    poll(&watched, 1, left ? static_cast<int>(left->count()) : -1);
    pipeline->poll();
  }
}

// One request on its way through the C interface.
struct CCall {
  sipauth_server* server = nullptr;
  sipauth_verdict* verdict = nullptr;
  sipauth_request request{};
};

TEST_F(OnRedis, CVerifiesWithoutBlockingAndHearsOfProblems) {
  const std::string url = redis.url();
  sipauth_redis_options options{};
  options.struct_size = sizeof options;
  options.url = sipauth_text(url.c_str());
  options.timeout_ms = 20'000;
  options.context = &problems;
  options.on_problem = [](void* text, const char* problem) {
    *static_cast<std::string*>(text) += problem;
  };
  sipauth_store* c_store = nullptr;
  ASSERT_EQ(sipauth_store_redis_with(&options, &c_store, nullptr), SIPAUTH_OK);
  sipauth_server_options server_options{};
  server_options.struct_size = sizeof server_options;
  server_options.realm = sipauth_text("example.com");
  server_options.store = c_store;
  CCall call;
  sipauth_pipeline* pipeline = nullptr;
  ASSERT_EQ(sipauth_server_new(&server_options, &call.server, nullptr), SIPAUTH_OK);
  ASSERT_EQ(sipauth_verdict_new(&call.verdict, nullptr), SIPAUTH_OK);
  ASSERT_EQ(sipauth_pipeline_new(c_store, &pipeline, nullptr), SIPAUTH_OK);
  sipauth_store_free(c_store);

  call.request.struct_size = sizeof call.request;
  call.request.method = sipauth_text("REGISTER");
  call.request.uri = sipauth_text("sip:example.com");
  sipauth_headers* challenges = nullptr;
  ASSERT_EQ(
      sipauth_server_challenge(call.server, &call.request, call.verdict, &challenges, nullptr),
      SIPAUTH_OK);
  const std::string value =
      header({.nonce = parse_challenge(sipauth_headers_items(challenges)->value.data)->nonce});
  sipauth_headers_free(challenges);
  const sipauth_header credentials{sipauth_text("Authorization"), sipauth_text(value.c_str())};
  call.request.headers = &credentials;
  call.request.header_count = 1;
  const std::string ha1 = oracle::hash("SHA-256", "alice:example.com:pw");
  sipauth_ha1s user{};
  user.struct_size = sizeof user;
  user.sha256 = sipauth_text(ha1.c_str());

  const sipauth_pipeline_done done = [](void* context, const sipauth_answers* answers) {
    const auto* of = static_cast<CCall*>(context);
    sipauth_server_finish_recording(of->server, &of->request, nullptr, answers, of->verdict,
                                    nullptr);
  };
  const auto reason = [&] {
    sipauth_server_verify_async(call.server, &call.request, nullptr, call.verdict, nullptr);
    sipauth_server_finish_verify(call.server, &call.request, &user, call.verdict, nullptr);
    EXPECT_EQ(sipauth_pipeline_submit(pipeline, call.verdict, done, &call, nullptr), SIPAUTH_OK);
    while (sipauth_verdict_decision(call.verdict) == SIPAUTH_RECORD_NEEDED) {
      pollfd watched{sipauth_pipeline_descriptor(pipeline), POLLIN, 0};
      poll(&watched, 1, sipauth_pipeline_time_left_ms(pipeline));
      sipauth_pipeline_poll(pipeline, nullptr);
    }
    return sipauth_verdict_reason(call.verdict);
  };
  EXPECT_STREQ(reason(), "authenticated");
  EXPECT_STREQ(reason(), "replay");
  EXPECT_EQ(sipauth_pipeline_submit(pipeline, call.verdict, done, &call, nullptr),
            SIPAUTH_INVALID_ARGUMENT);
  redis.process.reset();
  EXPECT_STREQ(reason(), "unavailable");
  EXPECT_NE(problems.find("cannot use Redis at 127.0.0.1"), std::string::npos) << problems;
  sipauth_pipeline_free(pipeline);
  sipauth_verdict_free(call.verdict);
  sipauth_server_free(call.server);
}

TEST(RedisLane, RestsTwiceAsLongAfterEachFailureAndAtMostASecond) {
  using detail::redis::Lanes;
  for (const auto& [timeout, rests] :
       {std::pair(300ms, std::array{300ms, 600ms, 1000ms, 1000ms}),
        std::pair(5000ms, std::array{1000ms, 1000ms, 1000ms, 1000ms})}) {
    Lanes lanes = *Lanes::create(detail::redis::Topology::single, timeout);
    auto now = std::chrono::steady_clock::now();
    for (const auto rest : rests) {
      lanes.note_failure({}, now);
      now += rest;
      EXPECT_EQ(lanes.rest_end({}), now);
    }
  }
}

TEST(RedisUrl, HasDefaultPortsAndTakesIpv6) {
  using detail::redis::Url;
  const Url url = *Url::parse("rediss+sentinel://u:p@[::1],b:7/my%20name/2?sentinel_password=q");
  EXPECT_EQ(url.seeds.at(0).text(), "[::1]:26379");
  EXPECT_EQ(url.seeds.at(1).text(), "b:7");
  EXPECT_EQ(url.primary_name, "my name");
  EXPECT_EQ(url.database, "2");
  EXPECT_TRUE(url.sentinel_login && url.sentinel_login->password.bytes() == "q");
  EXPECT_EQ(Url::parse("redis+cluster://a")->seeds.at(0).text(), "a:6379");
  EXPECT_EQ(Url::parse("redis+unix:///run/a@b?db=1")->seeds.at(0).text(), "/run/a@b");
}

TEST(RedisUrl, IsRefusedWithoutBeingQuoted) {
  for (const char* text :
       {"", "http://secret", "redis://", "redis://a,secret", "redis://a:secret", "redis://a:65536",
        "redis://a/secret", "redis://a?ca=secret", "rediss://a?secret=1", "rediss://a?key=secret",
        "rediss://a?ca=secret&ca=b", "rediss://a?name=secret%00", "redis://a?eviction=secret",
        "rediss://secret?name=", "redis+unix://", "redis+sentinel://secret",
        "redis+cluster://secret/1"}) {
    const auto url = detail::redis::Url::parse(text);
    ASSERT_FALSE(url) << text;
    EXPECT_EQ(url.error().message.find("secret"), std::string::npos) << text;
  }
}

}  // namespace
}  // namespace sipauth
