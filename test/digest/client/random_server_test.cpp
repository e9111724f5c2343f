#include <malloc.h>

#include <list>
#include <random>
#include <set>

#include "digest/client/scene.hpp"

namespace sipauth {
namespace {

// Answers at random: old and new realms and nonces, either kind, any flags, and now and then a 200.
class RandomServer {
 public:
  unsigned below(unsigned bound) { return static_cast<unsigned>(random_() % bound); }

  Outcome answer(Call& call) {
    if (below(12) == 0)
      return call.gets(200, {{"Authentication-Info", "nextnonce=\"" + word() + '"'}});
    Headers headers;
    for (unsigned count = below(4) + (below(20) == 0 ? 0 : 1); count > 0; --count) {
      std::string more = std::array{"algorithm=MD5", "algorithm=SHA-256",
                                    "algorithm=SHA-512-256-sess", "algorithm=X"}[below(4)];
      if (below(4) != 0) more += ", qop=auth";
      if (below(2) == 0) more += ", stale=true";
      // Drawn one by one, since compilers evaluate arguments in different orders.
      const std::string nonce = word();
      const std::string realm = word();
      const HeaderKind kind = below(2) == 0 ? HeaderKind::www : HeaderKind::proxy;
      headers.push_back(asks(nonce, more, realm, kind));
    }
    return call.gets(below(2) == 0 ? 401 : 407, headers);
  }

 private:
  std::string word() { return std::to_string(below(2) == 0 ? below(2) : ++fresh_); }

  std::mt19937 random_{8760};
  unsigned fresh_ = 10;
};

// Runs requests, four in flight, and gives `look` each try. Returns the most retries of any.
template <typename Look>
int run_requests(Client& client, RandomServer& server, int requests, Look look) {
  std::list<std::pair<Call, int>> flying;
  int most_retries = 0;
  while ((requests > 0 || !flying.empty()) && most_retries < 100) {
    for (; flying.size() < 4 && requests > 0; --requests)
      look(flying.emplace_back(Call(client), 0).first);
    const unsigned place = server.below(static_cast<unsigned>(flying.size()));
    const auto one = std::next(flying.begin(), static_cast<std::ptrdiff_t>(place));
    if (server.answer(one->first) == Outcome::retry) {
      most_retries = std::max(most_retries, ++one->second);
      look(one->first);
    } else {
      flying.erase(one);
    }
  }
  return most_retries;
}

TEST(Client, NeverLoopsOrRepeatsACountAgainstARandomServer) {
  Client client({alice("")});
  RandomServer server;
  std::set<std::string> used;
  const int most_retries = run_requests(client, server, 200, [&](const Call& call) {
    std::set<std::string> realms;
    for (std::size_t i = 0; i < call.sent.size(); ++i) {
      const Credentials sent = call.credentials(i);
      EXPECT_TRUE(realms.insert(call.sent[i].name + sent.realm).second);
      if (sent.qop) {
        EXPECT_TRUE(used.insert(call.sent[i].value).second) << call.sent[i].value;
      }
    }
    EXPECT_LE(call.sent.size(), 64U);
  });
  // Eight with cached credentials, one to start over, and eight without.
  EXPECT_EQ(most_retries, 17);
}

TEST(Client, StopsGrowingAgainstARandomServer) {
  Client client({alice("")});
  // The downgrade memory fills slowly and has a test of its own, so it starts full.
  std::vector<std::string> realms;
  while (realms.size() < 256) realms.push_back("known" + std::to_string(realms.size()));
  client.set_sha2_realms(realms);
  RandomServer server;
  run_requests(client, server, 100, [](const Call&) {});
  const std::size_t before = mallinfo2().uordblks;
  run_requests(client, server, 500, [](const Call&) {});
  // Those brought thousands of new realms and nonces, at over 100 bytes each.
  EXPECT_LE(mallinfo2().uordblks, before + 32768);
}

}  // namespace
}  // namespace sipauth
