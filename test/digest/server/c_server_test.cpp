// The server's rules, through the C interface.
#include "digest/server/c_realm.hpp"
#include "harness/scratch.hpp"

namespace {

using CServer = CRealm;

TEST_F(CServer, RefusesAHashedNameThatWasNotOfferedBeforeTheLookUp) {
  const std::string hashed = oracle::hash("SHA-256", "alice:example.com");
  sipauth_server_verify(server, carrying({header({.user = hashed}) + ", userhash=true"}), nullptr,
                        verdict, nullptr);
  EXPECT_STREQ(sipauth_verdict_reason(verdict), "userhash_not_offered");
  EXPECT_EQ(sipauth_verdict_status(verdict), 401);
}

TEST_F(CServer, AUsedHeaderHidesNeitherAFreshOneNorAGuess) {
  const std::string used = header();
  ASSERT_EQ(judge({used}), "authenticated");
  EXPECT_EQ(judge({used, header({.password = "x"})}), "wrong_password");
  const std::string fresh = header();
  EXPECT_EQ(judge({used, fresh}), "authenticated");
  EXPECT_EQ(sipauth_verdict_header(verdict), 1);
  EXPECT_EQ(judge({used, fresh}), "replay");
}

TEST_F(CServer, FindsBothKindsOfCredentialsForItsRealm) {
  options.proxy = 1;
  start();
  const sipauth_str ours = sipauth_text(R"(Digest username="a", realm="example.com")");
  for (const char* name : {"Authorization", "proxy-authorization"}) {
    EXPECT_EQ(sipauth_server_is_for_realm(server, {sipauth_text(name), ours}), 1);
    EXPECT_EQ(
        sipauth_server_is_for_realm(server, {sipauth_text(name), sipauth_text("Digest realm=b")}),
        0);
  }
  EXPECT_EQ(sipauth_server_is_for_realm(server, {sipauth_text("Subject"), ours}), 0);
  EXPECT_EQ(sipauth_server_consumes(server, {sipauth_text("Authorization"), ours}), 0);
}

TEST_F(CServer, NamesAnMd5DigestThatIsLabelledSha256) {
  std::string value = header({.algorithm = "MD5"});
  EXPECT_EQ(judge({value.replace(value.find("=MD5"), 4, "=SHA-256")}), "mislabelled_md5");
}

TEST_F(CServer, VerifiesWithoutBlockingOnAMemoryOrFileStore) {
  const sipauth::Scratch folder;
  const std::string path = folder / "replay";
  std::array<sipauth_store*, 3> stores{};
  ASSERT_EQ(sipauth_store_memory(10, &stores[1], nullptr), SIPAUTH_OK);
  ASSERT_EQ(sipauth_store_file(sipauth_text(path.c_str()), 10, &stores[2], nullptr), SIPAUTH_OK);
  for (sipauth_store* store : stores) {
    options.store = store;
    start();
    sipauth_store_free(store);
    carrying({header()});
    for (const char* expected : {"authenticated", "replay"}) {
      sipauth_server_verify_async(server, &request, nullptr, verdict, nullptr);
      ASSERT_EQ(sipauth_verdict_decision(verdict), SIPAUTH_SECRET_NEEDED);
      sipauth_server_finish_with_password(server, &request, sipauth_text("pw"), verdict, nullptr);
      EXPECT_STREQ(sipauth_verdict_reason(verdict), expected);
    }
  }
}

}  // namespace
