// The snippets of docs/server.md and docs/deployment.md. guide_test.py checks that they are the
// same.
#include "digest/server/realm.hpp"
#include "harness/scratch.hpp"
#include "sipauth/merge.hpp"
#include "sipauth/phones.hpp"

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
    sent = headers;
  }

  /// Makes `request` answer the last challenge that was sent.
  void answer(oracle::Answer with) {
    with.nonce = parse_challenge(sent.back().value)->nonce;
    credentials_ = with.header();
    headers_ = {{"Authorization", credentials_}};
    request.headers = headers_;
  }

  Request request{.method = "REGISTER", .uri = "sip:example.com"};
  int replied = 0;
  Headers sent;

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

Result<std::string> select_ha1(std::string_view realm, std::string_view user, Hash hash) {
  if (user == "outage") return Error{Errc::unavailable};
  if (user != "alice") return Error{Errc::not_found};
  return std::string(Ha1(hash, user, realm, Password("pw")).hex());
}

class Subscribers : public sipauth::UserStore {
 public:
  [[nodiscard]] sipauth::UserRecord find(const sipauth::UserQuery& query) const override {
    const sipauth::Result<std::string> hex = select_ha1(query.realm, query.username, query.hash);
    if (!hex && hex.error().code == sipauth::Errc::not_found) return sipauth::UserRecord::unknown();
    if (!hex) return sipauth::UserRecord::unavailable();
    const auto ha1 = sipauth::Ha1::from_hex(query.hash, *hex);
    return ha1 ? sipauth::UserRecord::found(*ha1) : sipauth::UserRecord::unavailable();
  }
};

TEST_F(ServerGuide, AsksADatabaseAndProvesItself) {
  EXPECT_EQ(Subscribers().find({.username = "bob"}).status(), UserRecord::Status::unknown);
  EXPECT_EQ(Subscribers().find({.username = "outage"}).status(), UserRecord::Status::unavailable);

  const auto server = Server::create({.realm = "example.com"});
  reply(401, *server->challenge(request));
  answer({});
  const Verdict verdict = server->verify(request, Subscribers());
  if (verdict.authenticated()) reply(200, {*server->authentication_info(request, verdict)});
  EXPECT_EQ(replied, 200);
  EXPECT_EQ(sent.at(0).name, "Authentication-Info");
}

TEST_F(ServerGuide, RemembersAPhoneAndLimitsItsGuesses) {
  const auto write_to_log = [](std::string_view line) { ADD_FAILURE() << line; };
  const auto phones = sipauth::Phones::create(
      {.md5_fallback = true, .limit_guesses = true, .file = "phones", .log = write_to_log});
  const auto unguarded =
      Server::create({.realm = "example.com", .algorithms = {Algorithm::sha256, Algorithm::md5}});
  const auto server = phones->guard(*unguarded);
  request.binding = "192.0.2.7";
  const Phone phone{.user = "alice", .source = request.binding};
  const auto receive = [&] {
    const Verdict verdict = server->verify(request, Subscribers());
    const auto challenges = phones->challenge(*server, request, verdict, phone);
    if (verdict.status() != 0) reply(verdict.status(), *challenges);
    if (verdict.username() == phone.user) phones->logged_in(*server, request, verdict, phone);
  };
  receive();
  answer({});
  receive();
  EXPECT_EQ(phones->counts().sha2, 1U);
  answer({.password = "x"});
  for (int guess = 0; guess <= 20; ++guess) receive();
  EXPECT_EQ(replied, 500);
}

TEST_F(ServerGuide, TiesANonceToAnAddress) {
  const auto server = Server::create({.realm = "example.com"});
  const std::string source_address = "192.0.2.7";
  request.binding = source_address;
  reply(401, *server->challenge(request));
  answer({});
  Request elsewhere = request;
  elsewhere.binding = "192.0.2.8";
  EXPECT_TRUE(server->verify(elsewhere, Subscribers()).stale());
  EXPECT_TRUE(server->verify(request, Subscribers()).authenticated());
}

TEST_F(ServerGuide, ForwardsARewrittenRequestOnceItsCredentialsAreGone) {
  ServerOptions options{.realm = "example.com"};
  options.accept_uri = [](std::string_view uri, const sipauth::Request& /*request*/) {
    return uri == "sip:example.com";
  };
  const auto server = Server::create(options);
  reply(401, *server->challenge(request));
  answer({});
  request.uri = "sip:node1.example.com";
  const std::string source = "192.0.2.7:5060";
  const std::string message_text = "REGISTER sip:node1.example.com SIP/2.0";
  const std::string tag = source + '\n' + message_text;
  request.retransmission_tag = tag;
  EXPECT_TRUE(server->verify(request, Subscribers()).authenticated());
  EXPECT_EQ(server->verify(request, Subscribers()).reason(), Reason::retransmission);

  std::vector<HeaderView> headers = {request.headers[0], {"Max-Forwards", "69"}};
  std::erase_if(headers, [&](const auto& header) { return server->is_for_realm(header); });
  ASSERT_EQ(headers.size(), 1U);
  EXPECT_EQ(headers[0].name, "Max-Forwards");
}

TEST_F(ServerGuide, MergesTheChallengesOfAFork) {
  const HeaderView first{"WWW-Authenticate", R"(Digest realm="a", nonce="1")"};
  const HeaderView second{"Proxy-Authenticate", R"(Digest realm="b", nonce="2")"};
  const std::vector<Response> branches = {{401, {&first, 1}}, {407, {&second, 1}}};
  const auto merged = sipauth::merge_challenges(branches);
  if (merged->status != 0) reply(merged->status, merged->headers);
  EXPECT_EQ(replied, 401);
  EXPECT_EQ(sent.size(), 2U);
}

TEST_F(ServerGuide, KeepsItsStoreAndItsNoncesThroughARotation) {
  ASSERT_TRUE(KeyRing::generate().save_new("nonce.key"));
  const std::string path = "replay";
  const auto server = sipauth::Server::create({.realm = "example.com",
                                               .keys = *sipauth::KeyRing::load("nonce.key"),
                                               .replay_store = *sipauth::make_file_store(path)});
  reply(401, *server->challenge(request));
  answer({});

  ASSERT_TRUE(KeyRing::rotate("nonce.key"));
  const auto reloaded = server->with_keys(*sipauth::KeyRing::load("nonce.key"));
  EXPECT_TRUE(reloaded->verify(request, Subscribers()).authenticated());
  EXPECT_EQ(server->verify(request, Subscribers()).reason(), Reason::replay);
}

}  // namespace
}  // namespace sipauth
