// The snippets of docs/server.md. guide_test.py checks that they are the same.
#include "digest/server/realm.hpp"
#include "harness/scratch.hpp"

namespace sipauth {
namespace {

// Runs in a folder that has the users file of the guide.
class ServerGuide : public testing::Test {
 protected:
  ServerGuide() {
    std::filesystem::current_path(folder_ / ".");
    EXPECT_TRUE(Users::update("users", [](Users& users) {
      return users.set("example.com", "alice", {"alice", "example.com", Password("pw")});
    }));
  }
  ~ServerGuide() override { std::filesystem::current_path(before_); }

  void reply(int status, const Headers& headers) {
    replied = status;
    challenges = headers;
  }

  /// Makes `request` answer the last challenge that was sent.
  void answer(oracle::Answer with) {
    with.nonce = parse_challenge(challenges.back().value)->nonce;
    credentials_ = with.header();
    headers_ = {{"Authorization", credentials_}};
    request.headers = headers_;
  }

  Request request{.method = "REGISTER", .uri = "sip:example.com"};
  int replied = 0;
  Headers challenges;

 private:
  std::filesystem::path before_ = std::filesystem::current_path();
  Scratch folder_;
  std::string credentials_;
  std::vector<HeaderView> headers_;
};

TEST_F(ServerGuide, ChallengesAndThenVerifiesInTwoHalves) {
  const auto server = sipauth::Server::create({.realm = "example.com"});
  const auto users = sipauth::Users::load("users");
  ASSERT_TRUE(server && users);
  {
    const sipauth::Verdict verdict = server->verify(request, *users);
    if (verdict.status() != 0) reply(verdict.status(), *server->challenge(request, verdict));
  }
  ASSERT_EQ(replied, 401);

  answer({});
  sipauth::Verdict verdict = server->begin_verify(request);
  if (verdict.reason() == sipauth::Reason::secret_needed) {
    const sipauth::UserRecord record =
        users->find(server->query(verdict));  // Or ask your database.
    verdict = server->finish_verify(request, verdict, record);
  }
  EXPECT_TRUE(verdict.authenticated());
  EXPECT_EQ(verdict.username(), "alice");
}

TEST_F(ServerGuide, AdmitsAnOldPhone) {
  const auto server =
      sipauth::Server::create({.realm = "example.com",
                               .algorithms = {sipauth::Algorithm::sha256, sipauth::Algorithm::md5},
                               .allow_no_qop = true});
  const auto users = Users::load("users");
  ASSERT_TRUE(server && users);
  reply(401, *server->challenge(request));
  answer({.algorithm = "MD5", .qop = ""});
  EXPECT_TRUE(server->verify(request, *users).authenticated());
  EXPECT_FALSE(server->verify(request, *users).authenticated());
}

}  // namespace
}  // namespace sipauth
