#include <sys/wait.h>

#include <set>

#include "digest/server/realm.hpp"

namespace sipauth {
namespace {

using Challenging = Realm;

TEST_F(Challenging, OffersEachAlgorithmOnceInOrderWithQopAndOneNonce) {
  const Headers headers = *server.challenge();
  const std::string start =
      "Digest realm=\"example.com\", nonce=\"" + parse_challenge(headers.at(0).value)->nonce;
  EXPECT_EQ(headers,
            (Headers{{"WWW-Authenticate", start + "\", algorithm=SHA-256, qop=\"auth\""},
                     {"WWW-Authenticate", start + "\", algorithm=SHA-512-256, qop=\"auth\""}}));
}

TEST_F(Challenging, RefusesARepeatedAlgorithmAndOtherBadOptions) {
  using namespace std::chrono_literals;
  const std::vector twice = {Algorithm::md5, Algorithm::md5};
  EXPECT_FALSE(server.challenge({.algorithms = twice}));
  EXPECT_FALSE(Server::create({.realm = "r", .algorithms = twice}));
  EXPECT_FALSE(Server::create({.realm = "r", .algorithms = {}}));
  EXPECT_FALSE(Server::create({.realm = "r", .qops = {}}));
  EXPECT_FALSE(Server::create({.realm = "r", .nonce_lifetime = 0s}));
  EXPECT_FALSE(Server::create({.realm = "r\r\nX: y"}));
  EXPECT_FALSE(Server::create({}));
}

TEST_F(Challenging, AsAProxyUses407AndItsOwnHeaders) {
  const std::string for_registrar = header();
  server = make({.kind = HeaderKind::proxy});
  EXPECT_EQ(server.challenge()->at(0).name, "Proxy-Authenticate");
  EXPECT_EQ(verify(header()).status(), 407);
  EXPECT_TRUE(server.verify(carrying({header()}, "proxy-authorization"), users).authenticated());
  EXPECT_EQ(server.verify(carrying({for_registrar}, "Proxy-Authorization"), users).reason(),
            Reason::bad_nonce);
}

TEST_F(Challenging, TakesTheAlgorithmsPerRequestAndHoldsTheClientToThem) {
  const std::vector old_phone = {Algorithm::md5};
  const std::vector new_phone = {Algorithm::sha256};
  request.algorithms = old_phone;
  const std::string for_old = nonce();
  request.algorithms = new_phone;
  EXPECT_EQ(judge(header({.algorithm = "MD5", .nonce = for_old})), "algorithm_not_offered");
  request.algorithms = {};
  EXPECT_EQ(judge(header({.nonce = for_old})), "algorithm_not_offered");
  EXPECT_EQ(judge(header({.algorithm = "MD5", .nonce = for_old})), "authenticated");
}

TEST_F(Challenging, MakesUniqueNoncesAcrossForkWithAFrozenClock) {
  server = make({.replay_store = no_replay_protection()});
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  const pid_t child = fork();
  if (child == 0) _exit(write(ends[1], nonce().data(), 64) == 64 ? 0 : 1);
  std::string theirs(64, 0);
  ASSERT_EQ(read(ends[0], theirs.data(), 64), 64);
  waitpid(child, nullptr, 0);
  close(ends[0]);
  close(ends[1]);
  std::set<std::string> seen = {theirs};
  for (int i = 0; i < 1000; ++i) ASSERT_TRUE(seen.insert(nonce()).second);
}

TEST_F(Challenging, GivesRspauthAndAWorkingNextnonce) {
  server = make({.qops = {Qop::auth_int}});
  oracle::Answer answer{.nonce = nonce(), .qop = "auth-int"};
  const Verdict verdict = verify(header(answer));
  const auto info = parse_authentication_info(
      server.authentication_info(request, verdict, {"reply", true})->value);
  answer.method = "";
  answer.body = "reply";
  EXPECT_EQ(*info, (AuthenticationInfo{info->nextnonce, Qop::auth_int, answer.response(), "c1",
                                       NonceCount(1)}));
  EXPECT_EQ(judge(header({.nonce = info->nextnonce.value(), .qop = "auth-int"})), "authenticated");
  EXPECT_FALSE(
      server.authentication_info(request, verify(header({.password = "x", .qop = "auth-int"}))));
}

}  // namespace
}  // namespace sipauth
