// The server plug-in, through the auth_mod_* calls that a Sofia registrar or proxy makes.
#include <gtest/gtest.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>
// After the SIP headers, or it leaves out auth_mod_check.
#include <sofia-sip/auth_module.h>
#include <sofia-sip/auth_plugin.h>

#include <fstream>
#include <memory>
#include <string>
#include <vector>

#include "harness/oracle.hpp"
#include "harness/scratch.hpp"
#include "integrations/sofia/messages.hpp"
#include "sipauth/sofia.h"

namespace sofia_test {
namespace {

using Module = std::unique_ptr<auth_mod_t, void (*)(auth_mod_t*)>;
using Status = std::unique_ptr<auth_status_t, void (*)(auth_status_t*)>;

Status new_status() { return {auth_status_new(nullptr), auth_status_unref}; }

class SofiaServer : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(sipauth_sofia_install_server(nullptr), SIPAUTH_OK);
    std::ofstream(database) << "alice:pw:example.com:sip:alice@example.com\nanywhere:pw\n"
                            << "old:example.com:" << oracle::hash("MD5", "old:example.com:pw")
                            << '\n';
    auth = create();
    ASSERT_TRUE(auth);
  }

  template <typename... Tags>
  Module create(Tags... tags) {
    return {auth_mod_create(nullptr, AUTHTAG_METHOD(SIPAUTH_SOFIA_METHOD), AUTHTAG_REALM(realm),
                            AUTHTAG_DB(database.c_str()), tags..., TAG_END()),
            auth_mod_destroy};
  }

  sipauth_code configure(sipauth_sofia_server_options options) {
    options.struct_size = sizeof options;
    return sipauth_sofia_configure(auth.get(), &options, nullptr);
  }

  int check(const std::string& credentials = {}, const std::string& body = {}) {
    const std::string name = kind == auth_server ? "Authorization: " : "Proxy-Authorization: ";
    request = std::make_unique<Message>(
        first_line + " SIP/2.0", credentials.empty() ? "" : name + credentials + "\r\n", body);
    status = new_status();
    status->as_domain = domain;
    auth_mod_check(auth.get(), status.get(), request->sip(), kind);
    return status->as_status;
  }

  std::string fresh_nonce() {
    check();
    return parameter(values_of(status->as_response).at(0), "nonce");
  }

  int log_in(oracle::Answer answer = {}) {
    answer.nonce = fresh_nonce();
    return check(answer.header(), answer.body);
  }

  const sipauth::Scratch scratch;
  const std::string database = scratch / "database";
  const char* realm = "example.com";
  const char* domain = nullptr;
  auth_kind_t kind = auth_server;
  std::string first_line = "REGISTER sip:example.com";
  Module auth{nullptr, auth_mod_destroy};
  std::unique_ptr<Message> request;
  Status status = new_status();
};

TEST_F(SofiaServer, OffersSha2AndAcceptsEachCredentialOnce) {
  for (const auth_kind_t each : {auth_server, auth_proxy}) {
    kind = each;
    const int refusal = kind == auth_server ? 401 : 407;
    ASSERT_EQ(check(), refusal);
    const auto offers = values_of(status->as_response);
    ASSERT_EQ(offers.size(), 2U);
    EXPECT_EQ(parameter(offers[0], "algorithm"), "SHA-256");
    EXPECT_EQ(parameter(offers[1], "algorithm"), "SHA-512-256");

    const std::string answer = oracle::Answer{.nonce = parameter(offers[0], "nonce")}.header();
    ASSERT_EQ(check(answer), 0);
    EXPECT_STREQ(status->as_user, "alice");
    EXPECT_STREQ(status->as_ident, "sip:alice@example.com");
    EXPECT_EQ(values_of(status->as_match), std::vector{answer});
    EXPECT_EQ(check(answer), refusal);
    EXPECT_EQ(parameter(values_of(status->as_response).at(0), "stale"), "true");
  }
}

TEST_F(SofiaServer, TakesAlgorithmsAndQopsFromSofiasTagsAndProvesItself) {
  for (const char* algorithm :
       {"MD5", "MD5-sess", "SHA-256", "SHA-256-sess", "SHA-512-256", "SHA-512-256-sess"}) {
    auth = create(AUTHTAG_ALGORITHM(algorithm), AUTHTAG_QOP("auth-int"), AUTHTAG_NEXT_EXPIRES(60));
    oracle::Answer answer{
        .algorithm = algorithm, .nonce = fresh_nonce(), .qop = "auth-int", .body = "v=0"};
    EXPECT_EQ(check(answer.header(), "v=1"), 401);
    ASSERT_EQ(check(answer.header(), "v=0"), 0);
    const std::string info = values_of(status->as_info).at(0);
    answer.method = answer.body = "";
    EXPECT_EQ(parameter(info, "rspauth"), answer.response());
    EXPECT_NE(parameter(info, "nextnonce"), "");
  }
  EXPECT_FALSE(create(AUTHTAG_ALGORITHM("SHA-1")));
  EXPECT_FALSE(create(AUTHTAG_EXPIRES(0)));
}

TEST_F(SofiaServer, TreatsAnUnknownUserAsAWrongPassword) {
  for (const int forbidden : {0, 1}) {
    auth = create(AUTHTAG_FORBIDDEN(forbidden));
    for (const oracle::Answer& guess :
         {oracle::Answer{.password = "no"}, {.user = "nobody", .password = ""}, {.user = "old"}}) {
      EXPECT_EQ(log_in(guess), forbidden != 0 ? 403 : 401);
      EXPECT_EQ(status->as_user, nullptr);
      EXPECT_EQ(status->as_blacklist, 5U);
    }
  }
}

TEST_F(SofiaServer, TakesAnEmptyPasswordForNone) {
  auth_mod_addpass(auth.get(), "blank", "example.com")->apw_pass = "";
  EXPECT_EQ(log_in({.user = "blank", .password = ""}), 401);
  EXPECT_EQ(log_in({.user = "anonymous", .password = ""}), 401);
}

TEST_F(SofiaServer, HasAGuestWhereSofiasTagAsksForOne) {
  auth = create(AUTHTAG_ANONYMOUS(1));
  EXPECT_EQ(log_in({.user = "anonymous", .password = ""}), 0);
  EXPECT_TRUE(status->as_anonymous);
}

TEST_F(SofiaServer, ReadsSofiasUserFileAgainWhenItChanges) {
  auth = create(AUTHTAG_ALGORITHM("MD5"));
  EXPECT_EQ(log_in({.algorithm = "MD5", .user = "old"}), 0);
  std::ofstream(database, std::ios::app) << "new:pw\n";
  EXPECT_EQ(log_in({.algorithm = "MD5", .user = "new"}), 0);
}

TEST_F(SofiaServer, ChecksTheRequestUriThoughSofiaDoesNotPassIt) {
  EXPECT_EQ(log_in({.uri = "sip:example.org"}), 400);
  const auto accept = [](void*, sipauth_str uri, sipauth_str request_uri) -> int {
    return std::string(uri.data, uri.size) == "sip:example.org" &&
           std::string(request_uri.data, request_uri.size) == "sip:example.com";
  };
  ASSERT_EQ(configure({.accept_uri = accept}), SIPAUTH_OK);
  EXPECT_EQ(log_in({.uri = "sip:example.org"}), 0);
}

TEST_F(SofiaServer, AcceptsAUriThatIsTheRequestUriAsSentHoweverSofiaRewritesIt) {
  for (const std::string uri :
       {"sip:%2B15550100@example.com", "sip:a%3Bb%3Dc%26%2C%24%2F%3F@example.com",
        "sip:*21#@example.com", "sip:example.com:05060;x=%2B", "tel:1;phone-context=%2B1555",
        "tel:1;phone-context=%41"}) {
    first_line = "INVITE " + uri;
    EXPECT_EQ(log_in({.method = "INVITE", .uri = uri}), 0) << uri;
    EXPECT_EQ(log_in({.method = "INVITE", .uri = "sip:%2B15550199@example.com"}), 400) << uri;
  }
}

TEST_F(SofiaServer, NeedsTheUriForCredentialsOutsideARequest) {
  const auth_challenger_t challenger = {SIP_401_UNAUTHORIZED, sip_www_authenticate_class, nullptr};
  const std::string answer = oracle::Answer{.nonce = fresh_nonce()}.header();
  for (const char* uri : {static_cast<const char*>(nullptr), "sip:example.com"}) {
    status = new_status();
    status->as_method = "REGISTER";
    status->as_uri = uri;
    auth_mod_verify(auth.get(), status.get(),
                    sip_authorization_make(status->as_home, answer.c_str()), &challenger);
    EXPECT_EQ(status->as_status, uri == nullptr ? 500 : 0);
  }
}

TEST_F(SofiaServer, ChallengesOnRequest) {
  const auth_challenger_t challenger = {SIP_407_PROXY_AUTH_REQUIRED, sip_proxy_authenticate_class,
                                        nullptr};
  auth_mod_challenge(auth.get(), status.get(), &challenger);
  ASSERT_EQ(status->as_status, 407);
  kind = auth_proxy;
  const std::string nonce = parameter(values_of(status->as_response).at(0), "nonce");
  EXPECT_EQ(check(oracle::Answer{.nonce = nonce}.header()), 0);
}

TEST_F(SofiaServer, LetsOnlyTheAllowedMethodsPassAndNamesNoUserForThem) {
  auth = create(AUTHTAG_ALLOW("OPTIONS"));
  for (const std::string method : {"OPTIONS", "ACK", "CANCEL", "BYE"}) {
    first_line = method + " sip:example.com";
    EXPECT_EQ(check(), method == "BYE" ? 401 : 0);
    EXPECT_EQ(status->as_allow != 0, method != "BYE");
    EXPECT_EQ(status->as_user, nullptr);
  }
}

TEST_F(SofiaServer, KeepsNoncesAndReplayStateAcrossTheRealmsOfAWildcard) {
  realm = "*";
  auth = create();
  domain = "a.example";
  oracle::Answer answer{.user = "anywhere", .realm = "a.example", .nonce = fresh_nonce()};
  for (const int expected : {0, 401}) {
    domain = "b.example";
    EXPECT_EQ(log_in({.user = "anywhere", .realm = "b.example"}), 0);
    domain = "a.example";
    EXPECT_EQ(check(answer.header()), expected);
  }
}

TEST_F(SofiaServer, SharesKeysAndAStoreBetweenModules) {
  sipauth_store* store = nullptr;
  ASSERT_EQ(sipauth_store_memory(0, &store, nullptr), SIPAUTH_OK);
  const sipauth_sofia_server_options shared = {
      .key_file = sipauth_text(SIPAUTH_TEST_DATA "/keys-v1"), .store = store};
  ASSERT_EQ(configure(shared), SIPAUTH_OK);
  const std::string answer = oracle::Answer{.nonce = fresh_nonce()}.header();
  for (const int expected : {0, 401}) {
    auth = create();
    ASSERT_EQ(configure(shared), SIPAUTH_OK);
    EXPECT_EQ(check(answer), expected);
  }
  sipauth_store_free(store);
}

TEST_F(SofiaServer, IsUnchangedByOptionsThatFailAndForgetsNothingOnAReload) {
  const std::string used = oracle::Answer{.nonce = fresh_nonce()}.header();
  const std::string unused = oracle::Answer{.nonce = fresh_nonce()}.header();
  ASSERT_EQ(check(used), 0);
  const std::string missing = scratch / "missing";
  EXPECT_EQ(configure({.users_file = sipauth_text(missing.c_str())}), SIPAUTH_NOT_FOUND);
  EXPECT_EQ(log_in(), 0);
  ASSERT_EQ(configure({}), SIPAUTH_OK);
  EXPECT_EQ(check(used), 401);
  EXPECT_EQ(check(unused), 0);

  auth.reset(auth_mod_create(nullptr, AUTHTAG_METHOD("Digest"), TAG_END()));
  EXPECT_EQ(configure({}), SIPAUTH_INVALID_ARGUMENT);
}

}  // namespace
}  // namespace sofia_test
