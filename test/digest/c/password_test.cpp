// A C server whose database keeps plain passwords.
#include "digest/server/c_realm.hpp"

namespace {

using CPlainPassword = CRealm;

TEST_F(CPlainPassword, ServesEveryHashFunctionAndMayHoldAZero) {
  const std::string password("p\0w", 3);
  for (const char* algorithm : {"SHA-256", "SHA-512-256", "MD5-sess"}) {
    const std::string value = header({.algorithm = algorithm, .password = password});
    EXPECT_EQ(judge({value}, sipauth_text("p")), "wrong_password");
    EXPECT_EQ(judge({value}, {password.data(), password.size()}), "authenticated");
  }
}

TEST_F(CPlainPassword, UsesUpTheOtherCredentialsOfTheRequest) {
  const std::string second = header({.algorithm = "SHA-512-256"});
  EXPECT_EQ(judge({header(), second}), "authenticated");
  EXPECT_EQ(judge({second}), "replay");
}

TEST_F(CPlainPassword, RefusesAHashedName) {
  options.offer_userhash = 1;
  start();
  EXPECT_EQ(
      judge({header({.user = oracle::hash("SHA-256", "alice:example.com")}) + ", userhash=true"}),
      "no HA1 can be made from a hashed name");
  EXPECT_EQ(sipauth_verdict_status(verdict), 503);
}

TEST_F(CPlainPassword, AnAbsentOrEmptyOneLetsNobodyInAndLooksLikeAWrongOne) {
  for (const char* algorithm : {"SHA-256", "SHA-512-256", "MD5-sess"}) {
    const std::string value = header({.algorithm = algorithm, .password = ""});
    ASSERT_EQ(judge({value}), "wrong_password");
    const std::string on_the_wire = reply();
    for (const sipauth_str none : {sipauth_str{}, sipauth_text(nullptr), sipauth_text("")}) {
      EXPECT_EQ(judge({value}, none), "missing_ha1");
      EXPECT_EQ(reply(), on_the_wire);
    }
  }
}

TEST_F(CPlainPassword, TheEmptyOneWorksThroughItsHa1) {
  const std::string ha1 = oracle::hash("SHA-256", "alice:example.com:");
  auto user = sized<sipauth_ha1s>();
  for (const char* expected : {"missing_ha1", "authenticated"}) {
    sipauth_server_verify(server, carrying({header({.password = ""})}), nullptr, verdict, nullptr);
    sipauth_server_finish_verify(server, &request, &user, verdict, nullptr);
    EXPECT_STREQ(sipauth_verdict_reason(verdict), expected);
    user.sha256 = sipauth_text(ha1.c_str());
  }
}

}  // namespace
