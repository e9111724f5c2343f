// Time-limited credentials. The passwords here are those that Kamailio's auth_ephemeral accepted.
#include "sipauth/ephemeral.hpp"

#include <fstream>

#include "digest/server/c_realm.hpp"
#include "digest/server/realm.hpp"
#include "harness/scratch.hpp"
#include "sipauth/ephemeral.h"
#include "sipauth/phones.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;

constexpr const char* both_secrets = "sha1:invented-shared-secret\nsha1:older-secret\n";
constexpr const char* alice = "2000000000:alice";
constexpr const char* her_password = "v1jj9bwj2WecYRB4KrZhLquearE=";
constexpr const char* her_older_password = "k6qxpyu9bLw4jMkxD5+UpQj3Qzw=";
constexpr Time her_expiry(2'000'000'000s);

class Ephemeral : public Realm {
 protected:
  Ephemeral() { take(both_secrets); }

  void take(const char* text, std::string realm = "example.com") {
    server = *make({.realm = std::move(realm),
                    .algorithms = {all_algorithms().begin(), all_algorithms().end()}})
                  .with_ephemeral(*EphemeralSecrets::parse(text));
  }
};

TEST(EphemeralSecrets, MakeWhatKamailioAccepts) {
  for (const auto& [hmac, password] : std::initializer_list<std::pair<std::string, const char*>>{
           {"sha1", her_password},
           {"sha256", "rroVBe1fAZ9eaKZdqxl+v0Zr89leiVM/TBWMr2QVtSs="},
           {"sha384", "yLdt5S1tATwHmZ9ZOYP7clxKOxQRjBPypzF3/DkNALEDhkJBgJ26IC3nRQ9Q0Ef+"},
           {"SHA512",
            "yyC5/"
            "tRFXfQnScpq9VDnSgfKeJXVDe7jfsX4SHSy0ToGYM2L3DtADwhmf0SlZjrVYEs8nqUI+WltNsxI2kBU1A="
            "="}}) {
    const auto made = EphemeralSecrets::parse(hmac + ":invented-shared-secret\r\nsha1:older")
                          ->make("alice", her_expiry + 999ms);
    EXPECT_EQ(made->username, alice);
    EXPECT_EQ(made->password.bytes(), password);
  }
}

TEST(EphemeralSecrets, RefuseWhatNoServerWouldTake) {
  const auto secrets = *EphemeralSecrets::parse(both_secrets);
  for (const std::string& user :
       {std::string(), std::string("@example.com"), std::string("a\r\n"), std::string(502, 'a')})
    EXPECT_FALSE(secrets.make(user, her_expiry)) << user;
  EXPECT_FALSE(secrets.make("alice", Time(4'294'967'296s)));
  EXPECT_FALSE(secrets.make("alice", Time(-1s)));
}

TEST(EphemeralSecrets, NameABadLineWithoutShowingIt) {
  for (const std::string line :
       {"hunter2", "md5:hunter2", "hunter2:x", "sha1: hunter2", "sha1:", "\"sha1:hunter2\""}) {
    const Error error = EphemeralSecrets::parse("#sipauth-secrets 1\n\n" + line).error();
    EXPECT_EQ(error.line, 3U) << line;
    EXPECT_EQ(error.message.find("hunter2"), std::string::npos);
  }
  EXPECT_EQ(EphemeralSecrets::parse("#sipauth-secrets 2\nsha1:s").error().code,
            Errc::unsupported_version);
  EXPECT_FALSE(EphemeralSecrets::parse("# nothing"));
  std::string many;
  for (int count = 1; count <= 17; ++count)
    EXPECT_EQ(!!EphemeralSecrets::parse(many += "sha1:s\n"), count <= 16);
}

TEST_F(Ephemeral, WorkWithEveryAlgorithmAndSecretOnce) {
  for (const Algorithm algorithm : all_algorithms()) {
    for (const char* password : {her_password, her_older_password}) {
      oracle::Answer answer{.algorithm = std::string(name(algorithm)),
                            .user = alice,
                            .password = password,
                            .nonce = nonce()};
      const Verdict verdict = verify(answer.header());
      ASSERT_TRUE(verdict.authenticated() && verdict.ephemeral());
      EXPECT_EQ(verdict.username(), "alice");
      const std::string info = server.authentication_info(request, verdict)->value;
      EXPECT_EQ(judge(answer.header()), "replay");
      answer.method = "";
      EXPECT_NE(info.find(answer.response()), std::string::npos);
    }
  }
}

TEST_F(Ephemeral, WorkBesideTheUsersButNeverWithTheirSecrets) {
  EXPECT_FALSE(verify(header()).ephemeral());
  EXPECT_EQ(judge(header()), "authenticated");
  ASSERT_TRUE(users.set("example.com", alice, {alice, "example.com", Password("pw")}));
  EXPECT_EQ(judge(header({.user = alice})), "wrong_password");
  server = make();
  EXPECT_EQ(judge(header({.user = alice, .password = her_password})), "wrong_password");
}

TEST_F(Ephemeral, ExpireWithoutBeingTestedOrCalledStale) {
  now = her_expiry - 1ms;
  EXPECT_EQ(judge(header({.user = alice, .password = her_password})), "authenticated");
  now = her_expiry;
  for (const char* password : {her_password, "x"}) {
    const std::string issued = nonce();
    const Verdict verdict = verify(header({.user = alice, .password = password, .nonce = issued}));
    EXPECT_EQ(name(verdict.reason()), "expired_credentials");
    EXPECT_FALSE(verdict.stale());
    EXPECT_EQ(parse_challenge(server.challenge(request, verdict)->at(0).value)->nonce, issued);
  }
}

TEST_F(Ephemeral, ANameForOneDomainIsNoGoodInAnother) {
  oracle::Answer answer{.user = "2000000000:alice@example.com",
                        .password = "Ma83tCYVCapjldFh8g0P/aK1/3k="};
  EXPECT_EQ(verify(header(answer)).username(), "alice@example.com");
  take(both_secrets, answer.realm = "example.org");
  EXPECT_EQ(judge(header(answer)), "other_realm");
}

TEST_F(Ephemeral, UseUpTheirSparesAndAgreeInEveryWayOfVerifying) {
  const auto right = [&](const char* algorithm) {
    return header({.algorithm = algorithm, .user = alice, .password = her_older_password});
  };
  const std::string spare = right("MD5");
  Verdict verdict = server.begin_verify(carrying({right("SHA-256"), spare}));
  ASSERT_TRUE(verdict.reason() == Reason::secret_needed && verdict.ephemeral());
  EXPECT_TRUE(server.finish_verify(request, verdict, UserRecord::unavailable()).authenticated());
  EXPECT_EQ(judge(spare), "replay");

  verdict = server.begin_verify_async(carrying({right("MD5")}));
  ASSERT_EQ(verdict.uses().size(), 1U);
  const Recorded answer = store->record(verdict.uses()[0]);
  EXPECT_TRUE(server.finish_recording(request, verdict, {&answer, 1}).authenticated());
}

TEST_F(Ephemeral, TryingAllSecretsIsOneGuessWhateverTheExpiry) {
  server = *Phones::create({.limit_guesses = true, .capacity = 100})
                ->guard(*server.with_keys(keys.rotated()));
  request.binding = "192.0.2.1";
  for (int guess = 0; guess <= 20; ++guess) {
    EXPECT_EQ(judge(header({.user = "1:alice"})), "expired_credentials");
    EXPECT_EQ(judge(header({.user = std::to_string(2'000'000'000 + guess) + ":alice"})),
              guess < 20 ? "wrong_password" : "too_many_guesses");
  }
}

TEST_F(Ephemeral, TheGuidesLinesOpenAFileOfVersion1) {
  const Scratch folder;
  const auto before = std::filesystem::current_path();
  std::filesystem::copy_file(SIPAUTH_TEST_DATA "/secrets-v1", folder / "secrets");
  std::filesystem::current_path(folder / ".");
  server = make();
  const auto secrets = sipauth::EphemeralSecrets::load("secrets");
  const auto both = server.with_ephemeral(*secrets);
  std::filesystem::current_path(before);
  // From Python's hmac, under each of the file's two secrets.
  for (const char* password :
       {"RmOwuQhD6O2eh/Y6PEgS9SvTpOhtr2i5WWkCGGLRkF0=", "8TTPWVhiMYOvoChM7rNpNVTgEDw="})
    EXPECT_TRUE(both->verify(carrying({header({.user = alice, .password = password})}), users)
                    .authenticated());
}

using CEphemeral = CRealm;

TEST_F(CEphemeral, AreMadeAndVerified) {
  const Scratch folder;
  const std::string path = folder / "secrets";
  std::ofstream(path) << both_secrets;
  sipauth_ephemeral* secrets = nullptr;
  ASSERT_EQ(sipauth_ephemeral_load(sipauth_text(path.c_str()), &secrets, nullptr), SIPAUTH_OK);
  sipauth_ephemeral_credentials made;
  EXPECT_EQ(sipauth_ephemeral_make(secrets, sipauth_text("alice"), INT64_MAX, &made, nullptr),
            SIPAUTH_INVALID_ARGUMENT);
  EXPECT_EQ(sipauth_ephemeral_make(secrets, sipauth_text("alice"), 4'000'000'000, &made, nullptr),
            SIPAUTH_OK);
  EXPECT_STREQ(made.password, "MWiPPmFwPEvvpHjdhbN2Kx03zK4=");
  sipauth_server* plain = server;
  EXPECT_EQ(sipauth_server_with_ephemeral(plain, secrets, &server, nullptr), SIPAUTH_OK);
  sipauth_server_free(plain);
  sipauth_ephemeral_free(secrets);

  EXPECT_EQ(judge({header({.user = made.username, .password = made.password})}, {}),
            "authenticated");
  EXPECT_EQ(sipauth_verdict_is_ephemeral(verdict), 1);
  EXPECT_EQ(text_of(sipauth_verdict_username(verdict)), "alice");
}

}  // namespace
}  // namespace sipauth
