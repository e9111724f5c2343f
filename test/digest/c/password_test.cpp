#include <gtest/gtest.h>

#include <vector>

#include "digest/c/sized.hpp"
#include "harness/oracle.hpp"
#include "sipauth/sipauth.h"

namespace {

class CPlainPassword : public testing::Test {
 protected:
  void SetUp() override {
    auto options = sized<sipauth_server_options>();
    options.realm = sipauth_text("example.com");
    options.algorithms = sipauth_text("SHA-256,SHA-512-256,MD5-sess");
    options.offer_userhash = 1;
    ASSERT_EQ(sipauth_server_new(&options, &server_, nullptr), SIPAUTH_OK);
    ASSERT_EQ(sipauth_verdict_new(&verdict_, nullptr), SIPAUTH_OK);
  }

  void TearDown() override {
    sipauth_verdict_free(verdict_);
    sipauth_server_free(server_);
  }

  std::string nonce() {
    sipauth_headers* challenges = nullptr;
    const auto request = sized<sipauth_request>();
    sipauth_server_verify(server_, &request, nullptr, verdict_, nullptr);
    sipauth_server_challenge(server_, &request, verdict_, &challenges, nullptr);
    std::string value = text_of(sipauth_headers_items(challenges)[0].value);
    sipauth_headers_free(challenges);
    value.erase(0, value.find("nonce=\"") + 7);
    return value.substr(0, value.find('"'));
  }

  // The reason, or the message of an error.
  std::string judge(const std::vector<std::string>& credentials, const std::string& password) {
    std::vector<sipauth_header> headers;
    headers.reserve(credentials.size());
    for (const std::string& value : credentials)
      headers.push_back({sipauth_text("Authorization"), {value.data(), value.size()}});
    auto request = sized<sipauth_request>();
    request.method = sipauth_text("REGISTER");
    request.uri = sipauth_text("sip:example.com");
    request.headers = headers.data();
    request.header_count = headers.size();
    sipauth_error error;
    const bool failed =
        sipauth_server_verify(server_, &request, nullptr, verdict_, &error) ||
        sipauth_server_finish_with_password(server_, &request, {password.data(), password.size()},
                                            verdict_, &error);
    return failed ? error.message : sipauth_verdict_reason(verdict_);
  }

  sipauth_server* server_ = nullptr;
  sipauth_verdict* verdict_ = nullptr;
};

TEST_F(CPlainPassword, ServesEveryHashFunctionAndMayHoldAZero) {
  const std::string password("p\0w", 3);
  for (const char* algorithm : {"SHA-256", "SHA-512-256", "MD5-sess"}) {
    const oracle::Answer answer{.algorithm = algorithm, .password = password, .nonce = nonce()};
    EXPECT_EQ(judge({answer.header()}, "p"), "wrong_password");
    EXPECT_EQ(judge({answer.header()}, password), "authenticated");
  }
}

TEST_F(CPlainPassword, UsesUpTheOtherCredentialsOfTheRequest) {
  const oracle::Answer first{.nonce = nonce()};
  const oracle::Answer second{.algorithm = "SHA-512-256", .nonce = nonce()};
  EXPECT_EQ(judge({first.header(), second.header()}, "pw"), "authenticated");
  EXPECT_EQ(judge({second.header()}, "pw"), "replay");
}

TEST_F(CPlainPassword, RefusesAHashedName) {
  const oracle::Answer answer{.user = oracle::hash("SHA-256", "alice:example.com"),
                              .nonce = nonce()};
  EXPECT_EQ(judge({answer.header() + ", userhash=true"}, "pw"),
            "no HA1 can be made from a hashed name");
  EXPECT_EQ(sipauth_verdict_status(verdict_), 503);
}

}  // namespace
