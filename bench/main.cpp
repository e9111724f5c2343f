// The benchmarks. scripts/bench runs them, and docs/performance.md gives the method.
#include <benchmark/benchmark.h>

#include <cstdlib>
#include <functional>
#include <mutex>
#include <optional>

#include "baselines.hpp"
#include "c_registrar.hpp"
#include "scaling.hpp"
#include "sipauth/client.hpp"
#include "stopwatch.hpp"
#include "workload.hpp"

#ifdef SIPAUTH_WITH_REDIS
#include "sipauth/redis.hpp"
#endif

namespace sipauth::bench {
namespace {

// A workload that is set up by the first benchmark to need it.
class LazyWorkload {
 public:
  explicit LazyWorkload(Setting setting) : setting_(std::move(setting)) {}

  Workload& get() {
    std::call_once(made_, [&] { workload_ = std::make_unique<Workload>(setting_); });
    return *workload_;
  }

  const CRegistrar& in_c() {
    if (!in_c_) in_c_.emplace(get());
    return *in_c_;
  }

 private:
  Setting setting_;
  std::once_flag made_;
  std::unique_ptr<Workload> workload_;
  std::optional<CRegistrar> in_c_;
};

using Shared = std::shared_ptr<LazyWorkload>;

Shared lazily(Setting setting) { return std::make_shared<LazyWorkload>(std::move(setting)); }

struct Requests {
  Method method = Method::registration;
  void (*alter)(Sample&) = nullptr;
};

// Times a check on new samples. `make_check` is called before the clock starts.
template <typename MakeCheck>
benchmark::internal::Benchmark* add(const std::string& label, const Shared& lazy,
                                    MakeCheck make_check, Requests requests = {}) {
  const auto run = [=](benchmark::State& state) {
    Workload& workload = lazy->get();
    const auto check = make_check(*lazy);
    std::vector<Sample> batch(batch_size);
    const auto refill = [&] {
      workload.refill(batch, requests.method, static_cast<std::size_t>(state.thread_index()),
                      static_cast<std::size_t>(state.threads()));
      if (requests.alter != nullptr) std::ranges::for_each(batch, requests.alter);
    };
    time_batches(state, refill, [&](std::size_t index) {
      if (!check(batch[index])) throw std::runtime_error(label + " gave the wrong result");
    });
  };
  return benchmark::RegisterBenchmark(label.c_str(), run);
}

auto baseline(Check check) {
  return [=](LazyWorkload&) { return check; };
}

auto verify_gives(Reason reason) {
  return [=](LazyWorkload& lazy) {
    return [=, &workload = lazy.get()](const Sample& sample) {
      return workload.verify(sample).reason() == reason;
    };
  };
}

auto accepted() { return verify_gives(Reason::authenticated); }

auto accepted_with_tag(LazyWorkload& lazy) {
  return [&workload = lazy.get()](const Sample& sample) {
    return workload.verify(sample, sample.text).authenticated();
  };
}

auto accepted_in_c(bool (CRegistrar::*accepts)(const Sample&) const) {
  return [=](LazyWorkload& lazy) { return std::bind_front(accepts, &lazy.in_c()); };
}

void forge_nonce(Sample& sample) {
  std::size_t name = sample.text.find("nonce=\"");
  if (sample.text[name - 1] == 'c') name = sample.text.find("nonce=\"", name + 1);
  char& in_mac = sample.text[name + 60];
  in_mac = in_mac == 'A' ? 'B' : 'A';
}

const Server& default_server() {
  static const Server server = or_throw(Server::create({.realm = std::string(realm)}));
  return server;
}

void make_challenge(benchmark::State& state) {
  const Server& server = default_server();
  time_batches(
      state, [] {}, [&](std::size_t) { benchmark::DoNotOptimize(*server.challenge()); });
}

// Each challenge is for another phone, which the fallback has not seen and so has to note.
void challenge_with_fallback(benchmark::State& state) {
  static const Phones phones = or_throw(Phones::create({.md5_fallback = true}));
  static std::size_t number = 0;
  const std::array list = {Algorithm::sha256, Algorithm::md5};
  const Verdict verdict;
  std::vector<std::string> users(batch_size);
  const auto renew = [&] { std::ranges::generate(users, [] { return user_name(number++); }); };
  time_batches(state, renew, [&](std::size_t index) {
    benchmark::DoNotOptimize(*phones.challenge(default_server(), {.algorithms = list}, verdict,
                                               {users[index], "baresip v1.0.0 (x86_64/linux)",
                                                "198.51.100.17:5060", "4ec4794a07eccf60", 1}));
  });
}

// A whole exchange: the 401 in, and the credentials for its new nonce out.
void answer_challenge(benchmark::State& state) {
  std::vector<Headers> challenges(batch_size);
  const auto renew = [&] {
    for (Headers& headers : challenges) headers = *default_server().challenge();
  };
  Client client({{.username = "alice", .password = Password(password)}});
  std::array<HeaderView, 8> headers = {{{"Via", "SIP/2.0/UDP 192.0.2.17:5060;branch=z9hG4bK1"},
                                        {"From", "<sip:alice@example.com>;tag=1"},
                                        {"To", "<sip:alice@example.com>;tag=2"},
                                        {"Call-ID", "a402d95a"},
                                        {"CSeq", "8752 REGISTER"},
                                        {"Content-Length", "0"}}};
  time_batches(state, renew, [&](std::size_t index) {
    std::ranges::copy(challenges[index], headers.end() - 2);
    Exchange exchange = client.begin();
    if (!exchange.on_response({401, headers}).retry()) throw std::runtime_error("no retry");
    benchmark::DoNotOptimize(*exchange.authorize({.method = "REGISTER", .uri = "sip:example.com"}));
  });
}

void add_stores() {
  const auto with_store = [](const char* label, decltype(Setting::make_store) make) {
    return add(label, lazily({.make_store = std::move(make)}), accepted());
  };
  with_store("store/none", [](std::size_t) { return no_replay_protection(); });
  if (const char* path = std::getenv("SIPAUTH_BENCH_FILE")) {
    with_store("store/file", [=](std::size_t room) { return make_file_store(path, {room}); });
  }
#ifdef SIPAUTH_WITH_REDIS
  if (const char* url = std::getenv("SIPAUTH_BENCH_REDIS")) {
    with_store("store/redis", [=](std::size_t) {
      return make_redis_store({.url = url});
    })->UseRealTime();
  }
#endif
}

void add_sha256_rows(const Shared& usual) {
  add("verify-100k-users/SHA-256", lazily({.users = 100'000}), accepted());
  add("verify-10x-nonces/SHA-256", lazily({.live_nonces = 1'000'000}), accepted());
  add("verify-c/SHA-256", usual, accepted_in_c(&CRegistrar::accepts));
  add("verify-c-halves/SHA-256", usual, accepted_in_c(&CRegistrar::accepts_in_halves));
  add("verify-tagged/SHA-256", usual, accepted_with_tag);
  add("verify-limited/SHA-256", lazily({.limited = true}), accepted());
  add("verify-2-threads/SHA-256", usual, accepted())->Threads(2);
  add("forged-nonce/SHA-256", usual, verify_gives(Reason::bad_nonce), {.alter = forge_nonce});
  benchmark::RegisterBenchmark("challenge/default", make_challenge);
  benchmark::RegisterBenchmark("challenge-fallback/default", challenge_with_fallback);
  benchmark::RegisterBenchmark("answer/SHA-256", answer_challenge);
}

void add_all() {
  for (const Algorithm algorithm : {Algorithm::sha256, Algorithm::md5, Algorithm::sha512_256}) {
    const std::string suffix = '/' + std::string(name(algorithm));
    const Shared usual = lazily({.algorithm = algorithm});
    add("verify" + suffix, usual, accepted());
    add("verify-invite" + suffix, usual, accepted(), {.method = Method::invite});
    add("hashes" + suffix, usual, baseline(bare_hashes(hash_of(algorithm))));
    add("hashes-kept" + suffix, usual, baseline(kept_hashes(hash_of(algorithm))));
    if (algorithm == Algorithm::md5) add("sofia" + suffix, usual, baseline(sofia_verifies));
    if (algorithm == Algorithm::sha256) add_sha256_rows(usual);
  }
  add_stores();
}

}  // namespace
}  // namespace sipauth::bench

int main(int argc, char** argv) {
  sipauth::bench::add_all();
  if (std::getenv("SIPAUTH_BENCH_SCALING") != nullptr) sipauth::bench::add_scaling();
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
