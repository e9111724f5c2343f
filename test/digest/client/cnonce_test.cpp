#include <array>
#include <set>

#include "scene.hpp"

#if __has_include(<sys/wait.h>)
#include <sys/wait.h>
#include <unistd.h>
#endif

namespace sipauth {
namespace {

constexpr std::size_t cnonce_size = 32;

std::string cnonce_for(Client& client, std::size_t nonce) {
  Call call(client);
  call.gets(401, {asks(std::to_string(nonce))});
  return call.credentials().cnonce.value_or("");
}

TEST(Cnonces, DifferBetweenClientsAndNoncesInEveryDigit) {
  std::set<std::string> seen;
  std::vector<std::set<char>> digits(cnonce_size);
  for (int clients = 0; clients < 2; ++clients) {
    Client client({alice()});
    for (std::size_t nonce = 0; nonce < 300; ++nonce) {
      const std::string cnonce = cnonce_for(client, nonce);
      ASSERT_TRUE(seen.insert(cnonce).second);
      for (std::size_t at = 0; at < cnonce_size; ++at) digits[at].insert(cnonce.at(at));
    }
  }
  for (const auto& values : digits) EXPECT_EQ(values.size(), 16U);
}

TEST(Cnonces, StayWithEachOfTheLast128Nonces) {
  Client client({alice()});
  std::vector<std::string> first(300);
  for (std::size_t nonce = 0; nonce < 300; ++nonce) first[nonce] = cnonce_for(client, nonce);
  for (std::size_t nonce = 300 - 128; nonce < 300; ++nonce)
    ASSERT_EQ(cnonce_for(client, nonce), first[nonce]) << nonce;
  EXPECT_NE(cnonce_for(client, 171), first[171]);
}

#if __has_include(<sys/wait.h>)
TEST(Cnonces, DifferAfterForkForTheSameChallenge) {
  Client client({alice()});
  std::set<std::string> seen = {cnonce_for(client, 0)};
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  for (int children = 0; children < 8; ++children) {
    const pid_t child = fork();
    if (child == 0) _exit(write(ends[1], cnonce_for(client, 1).data(), cnonce_size) > 0 ? 0 : 1);
    int status = -1;
    ASSERT_EQ(waitpid(child, &status, 0), child);
    ASSERT_EQ(status, 0);
    std::string cnonce(cnonce_size, 0);
    ASSERT_EQ(read(ends[0], cnonce.data(), cnonce.size()), std::ssize(cnonce));
    EXPECT_TRUE(seen.insert(cnonce).second);
  }
  EXPECT_TRUE(seen.insert(cnonce_for(client, 1)).second);
  for (const int end : ends) close(end);
}
#endif

}  // namespace
}  // namespace sipauth
