// Blocking, two-half and non-blocking verification give one verdict.
#include <random>

#include "digest/server/realm.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;

enum class Way : std::uint8_t { blocking, halves, non_blocking };

// A database that gives no more than it is asked for.
class Frugal final : public UserStore {
 public:
  explicit Frugal(const Users& users) : users_(users) {}

  [[nodiscard]] UserRecord find(const UserQuery& query) const override {
    if (query.username == "broken") return UserRecord::unavailable();
    const UserRecord all = users_.find(query);
    const Ha1* asked = all.secrets().find(query.hash);
    return asked != nullptr ? UserRecord::found(*asked, all.username()) : all;
  }

 private:
  const Users& users_;
};

class Agreement : public Realm {
 protected:
  Agreement() {
    EXPECT_TRUE(
        users.set("example.com", "bob", Ha1(Hash::md5, "bob", "example.com", Password("pw"))));
  }

  void start_over() {
    // The same "randomness" gives each way the same nonces.
    const auto fixed = [](std::span<std::byte> out) { std::ranges::fill(out, std::byte{7}); };
    now = Time(1'800'000'000s);
    store = *make_memory_store({.capacity = 1000, .random = fixed});
    server = make({.algorithms = {Algorithm::sha256, Algorithm::md5},
                   .offer_userhash = true,
                   .random = fixed});
  }

  Verdict judged(Way way, const UserStore& from) {
    if (way == Way::blocking) return server.verify(request, from);
    Verdict verdict =
        way == Way::halves ? server.begin_verify(request) : server.begin_verify_async(request);
    const auto look_up = [&] {
      return server.finish_verify(request, verdict, from.find(server.query(verdict)));
    };
    if (way == Way::halves) return look_up();
    while (verdict.status() == 500) {
      std::vector<Recorded> answers;
      for (const NonceUse& use : verdict.uses()) answers.push_back(store->record(use));
      verdict = answers.empty() ? look_up() : server.finish_recording(request, verdict, answers);
    }
    return verdict;
  }

  // The verdicts on a run of requests with new, used, spare, wrong and ageing credentials.
  std::vector<std::string> story(unsigned seed, Way way) {
    std::mt19937 random(seed);
    const auto pick = [&](const auto& choices) { return choices[random() % choices.size()]; };
    start_over();
    const Frugal frugal(users);
    const UserStore& from = seed % 2 == 0 ? static_cast<const UserStore&>(users) : frugal;
    std::vector<std::string> nonces = {"forged"};
    std::vector<std::string> made;
    std::vector<std::string> values;
    std::vector<std::string> verdicts;
    for (int step = 0; step < 30; ++step) {
      nonces.push_back(nonce());
      if (random() % 3 != 0) values.clear();
      for (auto count = values.empty() ? 1 + random() % 4 : 0; count > 0; --count) {
        const oracle::Answer answer{
            .algorithm = pick(std::array{"SHA-256", "SHA-256", "MD5"}),
            .user = pick(std::array{"alice", "alice", "alice", "alice", "bob", "eve", "broken"}),
            .password = pick(std::array{"pw", "pw", "pw", "x"}),
            .nonce = nonces[nonces.size() - 1 - random() % std::min<std::size_t>(5, nonces.size())],
            .nc = pick(std::array{"00000001", "00000002"})};
        const std::string hashed = oracle::hash(answer.algorithm, answer.user + ":example.com");
        made.push_back(random() % 8 != 0
                           ? answer.header()
                           : replaced(answer.header(), answer.user, hashed) + ", userhash=true");
        values.push_back(random() % 4 != 0 ? made.back() : pick(made));
      }
      std::string tag;
      for (const std::string& value : values) tag += seed % 4 < 3 ? value : "";
      request.retransmission_tag = tag;
      carrying(values);
      const Verdict verdict = judged(way, from);
      verdicts.push_back(std::string(name(verdict.reason())) + ' ' +
                         std::string(verdict.username()) + ' ' +
                         std::to_string(verdict.header().value_or(0)));
      now += pick(std::array{0s, 0s, 20s, 145s, 290s, 301s});
    }
    return verdicts;
  }
};

TEST_F(Agreement, AJustExpiredHeaderDoesNotDecideWhoIsLookedUp) {
  for (const Way way : {Way::blocking, Way::halves, Way::non_blocking}) {
    start_over();
    request.retransmission_tag = "tag";
    const std::string expired = header({.user = "eve"});
    now += 301s;
    carrying({expired, header()});
    EXPECT_EQ(name(judged(way, users).reason()), "authenticated");
  }
}

TEST_F(Agreement, ANonceDoesNotExpireBetweenTheHalves) {
  const std::string value = header();
  now += 299s;
  const Verdict pending = server.begin_verify(carrying({value, header({.user = "eve"})}));
  now += 2s;
  EXPECT_TRUE(
      server.finish_verify(request, pending, users.find(server.query(pending))).authenticated());
}

TEST_F(Agreement, HoldsForAnyRunOfRequests) {
  std::string seen;
  for (unsigned seed = 0; seed < 120; ++seed) {
    const auto verdicts = story(seed, Way::blocking);
    ASSERT_EQ(story(seed, Way::halves), verdicts) << "seed " << seed;
    ASSERT_EQ(story(seed, Way::non_blocking), verdicts) << "seed " << seed;
    for (const std::string& verdict : verdicts) seen += verdict;
  }
  for (const char* reason : {"authenticated", "retransmission", "replay", "expired_nonce",
                             "wrong_password", "unknown_user", "missing_ha1", "lookup_failed"})
    EXPECT_NE(seen.find(reason), std::string::npos) << reason;
}

}  // namespace
}  // namespace sipauth
