#include <array>
#include <cstddef>
#include <random>

#include "digest/client/provider.hpp"

namespace sipauth {
namespace {

// A provider with random habits, and a phone that uses it. The seed decides all but the phone's
// choice, so two of them go through the same day.
class Day {
 public:
  Day(unsigned seed, bool send_ahead) : random_(seed) {
    client_.set_send_ahead(send_ahead);
    const bool one_realm = below(3) == 0;
    for (std::size_t i = 0; i < hops_.size(); ++i) {
      Hop& hop = hops_.at(i);
      const bool is_last = i >= first_server;
      hop.kind = is_last && below(2) == 0 ? HeaderKind::www : HeaderKind::proxy;
      hop.realm = one_realm && i != far ? "example.com" : "r" + std::to_string(i);
      hop.issued = static_cast<int>(i) * 100000;
      hop.algorithm = one_realm || below(2) == 0 ? "MD5" : "SHA-256";
      hop.one_time = below(4) == 0;
      hop.on_dead_nonce = static_cast<OnDeadNonce>(below(5));
      if (is_last) hop.judges = static_cast<Judges>(below(3));
    }
    has_edge_ = below(2) == 0;
  }

  Journey next_request() {
    for (Hop& hop : hops_) {
      if (below(4) == 0) hop.expire_nonces();
      if (below(8) == 0) {
        hop.expire_nonces();
        hop.realm += '+';
      }
    }
    const std::size_t which = below(3);
    std::vector<Hop*> path;
    if (has_edge_) path.push_back(&hops_.at(edge));
    if (which == 1) path.push_back(&hops_.at(far));
    path.push_back(&hops_.at(first_server + which));
    Journey journey(client_, path, std::array{registration, call_bob, watch_bob}.at(which));
    journey.finish();
    return journey;
  }

  /// A request that every proxy relays unchallenged, as many do within a dialog.
  Headers seen_by_a_callee() { return Journey(client_, {}, call_carol).finish().arrived; }

 private:
  static constexpr std::size_t edge = 0;
  static constexpr std::size_t far = 1;
  static constexpr std::size_t first_server = 2;

  std::size_t below(std::size_t bound) { return random_() % bound; }

  std::mt19937 random_;
  Client client_{{alice("")}};
  std::array<Hop, 5> hops_;
  bool has_edge_ = false;
};

TEST(SendingAhead, FailsNoRequestThatSucceedsWithoutItAndShowsACalleeNothing) {
  std::size_t successes = 0;
  std::size_t without_challenge = 0;
  for (unsigned seed = 0; seed < 300; ++seed) {
    Day off(seed, false);
    Day on(seed, true);
    for (int request = 0; request < 16; ++request) {
      SCOPED_TRACE("seed " + std::to_string(seed) + ", request " + std::to_string(request));
      const Journey plain = off.next_request();
      const Journey ahead = on.next_request();
      ASSERT_TRUE(plain.tries.front().empty());
      if (!plain.succeeded()) continue;
      ASSERT_TRUE(ahead.succeeded())
          << name(ahead.step.outcome) << " after " << testing::PrintToString(ahead.statuses)
          << ", and without: " << testing::PrintToString(plain.statuses);
      ++successes;
      if (ahead.tries.size() == 1) ++without_challenge;
      if (request % 4 == 3) {
        ASSERT_TRUE(on.seen_by_a_callee().empty());
      }
    }
  }
  // Neither holds for want of cases.
  EXPECT_GT(successes, 2400U);
  EXPECT_GT(without_challenge, 200U);
}

}  // namespace
}  // namespace sipauth
