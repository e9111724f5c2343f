// The client plug-in, through the auc_* calls that nua and nta clients make.
#include <gtest/gtest.h>
#include <sofia-sip/auth_client.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "harness/oracle.hpp"
#include "integrations/sofia/messages.hpp"
#include "integrations/sofia/registry.hpp"
#include "sipauth/sofia.h"

namespace sofia_test {
namespace {

using Texts = std::vector<std::string>;

std::string offer(const std::string& algorithm, const std::string& nonce = "n1",
                  const std::string& rest = ", qop=\"auth\"",
                  const std::string& realm = "example.com") {
  return "Digest realm=\"" + realm + "\", nonce=\"" + nonce + "\", algorithm=" + algorithm + rest;
}

// The authenticators of one nua handle or nta client.
class Handle {
 public:
  int challenge(const Texts& offers, bool proxy = false) {
    std::string lines;
    for (const std::string& value : offers) {
      lines.append(proxy ? "Proxy" : "WWW").append("-Authenticate: ").append(value).append("\r\n");
    }
    const Message response(proxy ? "SIP/2.0 407 No" : "SIP/2.0 401 No", lines);
    const sip_t* sip = response.sip();
    return auc_challenge(&list, home_.get(),
                         proxy ? sip->sip_proxy_authenticate : sip->sip_www_authenticate,
                         proxy ? sip_proxy_authorization_class : sip_authorization_class);
  }

  int log_in(const std::string& credentials = "Digest:\"example.com\":alice:pw") {
    return auc_credentials(&list, home_.get(), credentials.c_str());
  }

  int inform(const std::string& value) {
    const Message response("SIP/2.0 200 OK", "Authentication-Info: " + value + "\r\n");
    return auc_info(&list, response.sip()->sip_authentication_info, sip_authorization_class);
  }

  Texts answers(bool proxy = false, const std::string& body = {}) {
    const Message request(method + " sip:example.com SIP/2.0", "", body);
    const sip_t* sip = request.sip();
    EXPECT_GE(auc_authorize(&list, request.get(), request.sip()), 0);
    return values_of(proxy ? sip->sip_proxy_authorization : sip->sip_authorization);
  }

  std::string answer() { return answers().at(0); }

  su_home_t* home() { return home_.get(); }

  auth_client_t* list = nullptr;
  std::string method = "REGISTER";

 private:
  std::unique_ptr<su_home_t, int (*)(su_home_t*)> home_{
      static_cast<su_home_t*>(su_home_new(sizeof(su_home_t))), su_home_unref};
};

void expect_answer(const std::string& header, oracle::Answer expected) {
  expected.cnonce = parameter(header, "cnonce");
  EXPECT_EQ(parameter(header, "response"), expected.response()) << header;
  EXPECT_EQ(parameter(header, "algorithm"), expected.algorithm) << header;
}

class SofiaClient : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(install({}), SIPAUTH_OK);
    ASSERT_EQ(sipauth_sofia_set_sha2_realms(nullptr, 0, nullptr), SIPAUTH_OK);
  }

  sipauth_code install(sipauth_sofia_client_options options) {
    options.struct_size = sizeof options;
    options.context = &refusals;
    options.on_refusal = [](void* list, sipauth_str realm, const char* outcome, const char*) {
      static_cast<Texts*>(list)->push_back(std::string(realm.data, realm.size) + ' ' + outcome);
    };
    return sipauth_sofia_install_client(&options, nullptr);
  }

  static Texts sha2_realms() {
    Texts realms;
    sipauth_sofia_sha2_realms(
        [](void* list, sipauth_str realm) {
          static_cast<Texts*>(list)->emplace_back(realm.data, realm.size);
        },
        &realms, nullptr);
    return realms;
  }

  Handle handle;
  Texts refusals;
};

TEST_F(SofiaClient, AnswersEachAlgorithmQopAndKindAndCountsTheUses) {
  for (const char* algorithm :
       {"MD5", "MD5-sess", "SHA-256", "SHA-256-sess", "SHA-512-256", "SHA-512-256-sess"}) {
    for (const std::string qop : {"auth", "auth-int"}) {
      for (const bool proxy : {false, true}) {
        Handle fresh;
        ASSERT_EQ(fresh.challenge({offer(algorithm, "n1", ", qop=\"" + qop + '"')}, proxy), 1);
        ASSERT_EQ(fresh.log_in(), 1);
        oracle::Answer expected{.algorithm = algorithm, .nonce = "n1", .qop = qop, .body = "v=0"};
        const std::string first = fresh.answers(proxy, "v=0").at(0);
        expect_answer(first, expected);
        const std::string second = fresh.answers(proxy, "v=0").at(0);
        expected.nc = "00000002";
        expect_answer(second, expected);
        EXPECT_EQ(parameter(first, "cnonce"), parameter(second, "cnonce"));
      }
    }
  }
}

TEST_F(SofiaClient, TakesTheTopmostKnownChallengeOfEachRealmInEachResponse) {
  const auto other = [](const char* algorithm) { return offer(algorithm, "o", ", qop=auth", "b"); };
  for (const std::string nonce : {"n1", "n2"}) {
    handle.challenge({offer("SHA-3", nonce), other("MD5"), offer("SHA-512-256", nonce),
                      other("SHA-256"), offer("SHA-256", nonce), offer("MD5", nonce)});
    handle.log_in();
    handle.log_in("Digest:\"b\":bob:other");
    const Texts answers = handle.answers();
    ASSERT_EQ(answers.size(), 2U);
    expect_answer(answers[0], {.algorithm = "SHA-512-256", .nonce = nonce});
    EXPECT_EQ(parameter(answers[1], "algorithm"), "MD5");
    EXPECT_EQ(parameter(answers[1], "username"), "bob");
  }
}

TEST_F(SofiaClient, ReadsValuesOfAnyLengthWhole) {
  for (std::size_t size = 150; size < 330; ++size) {
    const std::string nonce(size, 'n');
    handle.challenge({offer("SHA-256", nonce)});
    handle.log_in();
    expect_answer(handle.answer(), {.nonce = nonce});
  }
}

TEST_F(SofiaClient, HashesARealmWithoutItsEscapes) {
  handle.challenge({offer("SHA-256", "n1", ", qop=auth", R"(a \"b\": c)")});
  ASSERT_EQ(auc_all_credentials(&handle.list, nullptr, nullptr, "alice", "p:w"), 1);
  expect_answer(handle.answer(), {.realm = R"(a "b": c)", .password = "p:w", .nonce = "n1"});
}

TEST_F(SofiaClient, AsksForARetryOnlyIfTheNonceIsStaleOrTheTermsChanged) {
  handle.challenge({offer("SHA-256")});
  handle.log_in();
  handle.answer();
  EXPECT_EQ(handle.challenge({offer("SHA-256", "n2", ", qop=\"auth\", stale=true")}), 1);
  expect_answer(handle.answer(), {.nonce = "n2"});
  EXPECT_EQ(handle.challenge({offer("SHA-256", "n2")}), 0);
  expect_answer(handle.answer(), {.nonce = "n2", .nc = "00000002"});
  EXPECT_EQ(handle.challenge({offer("SHA-256", "n3"), offer("MD5", "n3")}), 0);
  EXPECT_EQ(handle.challenge({offer("SHA-512-256", "n3")}), 1);
}

TEST_F(SofiaClient, DoesNotTakeARefusedPasswordAgain) {
  handle.challenge({offer("SHA-256")});
  handle.log_in();
  ASSERT_EQ(auc_clear_credentials(&handle.list, "Digest", nullptr), 1);
  EXPECT_EQ(handle.log_in(), 0);
  EXPECT_EQ(handle.answers(), Texts());
  EXPECT_EQ(handle.log_in("Digest:\"example.com\":alice:new"), 1);
  expect_answer(handle.answer(), {.password = "new", .nonce = "n1"});
}

TEST_F(SofiaClient, SendsNoMd5ForAnAccountThatTakesOverAHandle) {
  const std::array entry = {sipauth_text("example.com"), sipauth_text("example.com as bob")};
  ASSERT_EQ(sipauth_sofia_set_sha2_realms(entry.data(), entry.size(), nullptr), SIPAUTH_OK);
  handle.challenge({offer("MD5")});
  handle.log_in();
  handle.answer();
  auc_clear_credentials(&handle.list, "Digest", nullptr);
  handle.log_in("Digest:\"example.com\":bob:pw");
  EXPECT_EQ(handle.answers(), Texts());
  EXPECT_EQ(refusals, Texts{"example.com downgrade"});
}

TEST_F(SofiaClient, TakesNoCredentialsOfAnotherRealmOrScheme) {
  handle.challenge({offer("SHA-256")});
  EXPECT_EQ(handle.log_in("Digest:\"example.org\":alice:pw"), 0);
  EXPECT_EQ(handle.log_in("Basic:\"example.com\":alice:pw"), 0);
  EXPECT_EQ(handle.answers(), Texts());
}

TEST_F(SofiaClient, AnswersMd5AloneWithAStoredHa1) {
  const std::string stored =
      "HA1+Digest:\"example.com\":alice:HA1+" + oracle::hash("MD5", "alice:example.com:pw");
  handle.challenge({offer("SHA-256"), offer("MD5")});
  // Without the hooks, Sofia does not know this form.
  ASSERT_EQ(handle.log_in(stored), has_credential_hooks() ? 1 : 0);
  if (!has_credential_hooks()) return;
  EXPECT_EQ(handle.log_in("Digest:\"example.com\":alice:"), 0);
  expect_answer(handle.answer(), {.algorithm = "MD5", .nonce = "n1"});

  Handle other;
  other.challenge({offer("SHA-256")});
  EXPECT_EQ(other.log_in(stored), 0);
  EXPECT_EQ(refusals, Texts{"example.com missing_secret"});
}

TEST_F(SofiaClient, RefusesMd5OnEveryHandleOnceTheAccountRegisteredWithSha2) {
  Handle earlier;
  earlier.challenge({offer("MD5")});
  earlier.log_in();
  handle.challenge({offer("SHA-256")});
  EXPECT_EQ(sha2_realms(), Texts());
  handle.log_in();
  handle.answer();
  EXPECT_EQ(sha2_realms(), (Texts{"example.com", "example.com as alice"}));

  EXPECT_EQ(handle.challenge({offer("MD5", "n2", ", qop=auth, stale=true")}), -1);
  Handle later;
  later.challenge({offer("MD5-sess")});
  later.log_in();
  EXPECT_EQ(later.answers(), Texts());
  EXPECT_EQ(earlier.answers(), Texts());
  EXPECT_EQ(refusals, Texts(3, "example.com downgrade"));
  handle.challenge({offer("MD5", "n3"), offer("SHA-256", "n3")});
  expect_answer(handle.answer(), {.nonce = "n3"});
}

TEST_F(SofiaClient, OneAccountsSha2LocksNoOthersMd5OutAlsoAfterARestart) {
  handle.challenge({offer("SHA-256")});
  handle.log_in();
  handle.answer();
  const Texts saved = sha2_realms();
  const std::array entries = {sipauth_text(saved.at(0).c_str()), sipauth_text(saved.at(1).c_str())};
  ASSERT_EQ(sipauth_sofia_set_sha2_realms(entries.data(), entries.size(), nullptr), SIPAUTH_OK);

  Handle other;
  ASSERT_EQ(other.challenge({offer("MD5")}), 1);
  other.log_in("Digest:\"example.com\":bob:pw");
  expect_answer(other.answer(), {.algorithm = "MD5", .user = "bob", .nonce = "n1"});
  EXPECT_EQ(handle.challenge({offer("MD5")}), -1);
}

TEST_F(SofiaClient, ForgetsARealmsUsersWhenTheRealmIsTakenOffTheList) {
  const sipauth_str left = sipauth_text("example.com as alice");
  ASSERT_EQ(sipauth_sofia_set_sha2_realms(&left, 1, nullptr), SIPAUTH_OK);
  Handle other;
  other.challenge({offer("SHA-256")});
  for (int before_and_after_bob = 0; before_and_after_bob < 2; ++before_and_after_bob) {
    Handle alice;
    alice.challenge({offer("MD5")});
    alice.log_in();
    expect_answer(alice.answer(), {.algorithm = "MD5", .nonce = "n1"});
    other.log_in("Digest:\"example.com\":bob:pw");
    other.answer();
  }
  EXPECT_EQ(sha2_realms(), (Texts{"example.com", "example.com as bob"}));
}

TEST_F(SofiaClient, LearnsSha2OutsideARegisterOnlyFromARightRspauth) {
  handle.method = "BYE";
  handle.challenge({offer("SHA-256")});
  handle.log_in();
  oracle::Answer proof{.password = "guess",
                       .method = "",
                       .nonce = "n1",
                       .cnonce = parameter(handle.answer(), "cnonce")};
  handle.inform("rspauth=\"" + proof.response() + '"');
  EXPECT_EQ(sha2_realms(), Texts());
  proof.password = "pw";
  handle.inform("rspauth=\"" + proof.response() + '"');
  EXPECT_EQ(sha2_realms(), (Texts{"example.com", "example.com as alice"}));
}

TEST_F(SofiaClient, RestoresAndBoundsTheDowngradeMemory) {
  const sipauth_str saved = sipauth_text("example.com");
  ASSERT_EQ(sipauth_sofia_set_sha2_realms(&saved, 1, nullptr), SIPAUTH_OK);
  for (int i = 0; i < 300; ++i) {
    Handle stranger;
    stranger.challenge({offer("SHA-256", "n", "", std::to_string(i))});
    auc_all_credentials(&stranger.list, nullptr, nullptr, "alice", "pw");
    stranger.answer();
  }
  EXPECT_EQ(sha2_realms().size(), 256U);
  EXPECT_EQ(handle.challenge({offer("MD5")}), -1);
}

TEST_F(SofiaClient, ReadsANewChallengeAtTheAddressOfOneThatSofiaNeverReached) {
  handle.challenge({offer("SHA-256"), offer("SHA-256", "o", ", qop=auth", "b")});
  handle.log_in();
  // Sofia stops at the second header, which cannot be answered.
  const Message response("SIP/2.0 401 No",
                         "WWW-Authenticate: " + offer("SHA-256", "n2") +
                             "\r\nWWW-Authenticate: " + offer("SHA-3", "o", ", qop=auth", "b") +
                             "\r\nWWW-Authenticate: " + offer("SHA-256", "n2") + "\r\n");
  su_home_t* home = handle.home();
  msg_auth_t* first = response.sip()->sip_www_authenticate;
  ASSERT_EQ(auc_challenge(&handle.list, home, first, sip_authorization_class), -1);

  msg_auth_t* reused = first->au_next->au_next;
  msg_header_replace_param(msg_home(response.get()), reused->au_common, "nonce=\"n3\"");
  auc_challenge(&handle.list, home, reused, sip_authorization_class);
  handle.log_in("Digest:\"b\":bob:other");
  const Texts answers = handle.answers();
  EXPECT_TRUE(std::ranges::any_of(
      answers, [](const std::string& answer) { return parameter(answer, "nonce") == "n3"; }));
}

TEST_F(SofiaClient, FollowsItsOwnNextnonceOnly) {
  handle.challenge({offer("SHA-256")});
  handle.log_in();
  const std::string cnonce = parameter(handle.answer(), "cnonce");
  EXPECT_EQ(handle.inform(R"(nextnonce="x", cnonce="another")"), 0);
  EXPECT_EQ(handle.inform(R"(nextnonce="n2", cnonce=")" + cnonce + '"'), 1);
  expect_answer(handle.answer(), {.nonce = "n2"});
}

TEST_F(SofiaClient, LendsCredentialsToKeepAlives) {
  handle.challenge({offer("SHA-256", "n", "", "proxy")}, true);
  handle.challenge({offer("SHA-256")});
  handle.log_in();
  Handle keep_alive;
  keep_alive.challenge({offer("SHA-512-256", "k")});
  ASSERT_EQ(auc_copy_credentials(&keep_alive.list, handle.list), 1);
  expect_answer(keep_alive.answer(), {.algorithm = "SHA-512-256", .nonce = "k"});
}

TEST_F(SofiaClient, KeepsToItsPolicyAndSaysWhyItDoesNotAnswer) {
  ASSERT_EQ(install({.algorithms = sipauth_text("SHA-256,SHA-512-256"), .prefer_strongest = 1}),
            SIPAUTH_OK);
  EXPECT_EQ(install({.algorithms = sipauth_text("SHA-1")}), SIPAUTH_INVALID_ARGUMENT);
  EXPECT_EQ(handle.challenge({offer("MD5")}), -1);
  EXPECT_EQ(handle.challenge({offer("SHA-3")}), -1);
  EXPECT_EQ(handle.challenge(Texts(257, offer("SHA-256"))), -1);
  EXPECT_EQ(refusals, (Texts{"example.com refused_by_policy", "example.com unsupported_challenge",
                             "example.com unsupported_challenge"}));
  handle.challenge({offer("SHA-256"), offer("SHA-512-256")});
  handle.log_in();
  expect_answer(handle.answer(), {.algorithm = "SHA-512-256", .nonce = "n1"});
}

TEST_F(SofiaClient, LeavesOtherSchemesToSofiaHoweverOftenItIsInstalled) {
  ASSERT_EQ(install({}), SIPAUTH_OK);
  handle.challenge({"Basic realm=\"web\""});
  handle.log_in("Basic:\"web\":Aladdin:open sesame");
  EXPECT_EQ(handle.answer(), "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==");  // RFC 7617 §2.
}

[[noreturn]] void install_and_exit(Registry habit) {
  registry = habit;
  sipauth_error error{};
  sipauth_sofia_install_client(nullptr, nullptr);
  const sipauth_code code = sipauth_sofia_install_client(nullptr, &error);
  std::fputs(error.message, stderr);
  std::_Exit(code);
}

TEST(SofiaInstallation, SaysEachTimeIfThePlugInCannotWork) {
  // A new process, in which nothing has been installed.
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  for (const Registry habit : {Registry::ignores_plugins, Registry::hides_challenges}) {
    EXPECT_EXIT(install_and_exit(habit), testing::ExitedWithCode(SIPAUTH_UNAVAILABLE),
                "cannot answer challenges on sofia-sip-1");
  }
}

}  // namespace
}  // namespace sofia_test
