#include <chrono>
#include <thread>
#include <utility>

#include "digest/server/c_realm.hpp"
#include "sipauth/aka.h"
#include "sipauth/phones.h"

namespace {

class CPhones : public CRealm {
 protected:
  void SetUp() override {
    CRealm::SetUp();
    auto given = sized<sipauth_phones_options>();
    given.md5_fallback = given.limit_guesses = 1;
    given.capacity = 100;
    given.answer_time_ms = 1;
    given.user_guesses = 2;
    given.user_interval_s = 3600;
    given.log = [](void* into, const char* line) { *static_cast<std::string*>(into) += line; };
    given.context = &log;
    ASSERT_EQ(sipauth_phones_new(&given, &phones, nullptr), SIPAUTH_OK);
    sipauth_server* plain = server;
    ASSERT_EQ(sipauth_phones_guard(phones, plain, &server, nullptr), SIPAUTH_OK);
    sipauth_server_free(plain);
    request.algorithms = sipauth_text("SHA-256,MD5");
    request.binding = phone.source = sipauth_text("192.0.2.1");
    phone.user = sipauth_text("alice");
    phone.user_agent = sipauth_text("desk");
  }

  void TearDown() override {
    sipauth_phones_free(phones);
    CRealm::TearDown();
  }

  std::string knock() {
    // More than a tick of the coarse clock.
    std::this_thread::sleep_for(std::chrono::milliseconds(25));
    ++phone.cseq;
    judge({});
    sipauth_headers* headers = nullptr;
    sipauth_phones_challenge(phones, server, &request, verdict, &phone, &headers, nullptr);
    return take_lines(headers);
  }

  sipauth_phones* phones = nullptr;
  sipauth_phone phone = sized<sipauth_phone>();
  std::string log;
};

TEST_F(CPhones, FallsBackCountsAndTriesAgain) {
  for (const bool everyone : {false, true}) {
    EXPECT_NE(knock().find("SHA-256"), std::string::npos);
    const std::string offer = knock();
    EXPECT_EQ(offer.find("SHA-256"), std::string::npos);
    ASSERT_EQ(judge({header(
                  {.algorithm = "MD5", .nonce = offer.substr(offer.find("nonce=\"") + 7, 64)})}),
              "authenticated");
    ASSERT_EQ(sipauth_phones_logged_in(phones, server, &request, verdict, &phone, nullptr),
              SIPAUTH_OK);
    EXPECT_TRUE(log.ends_with(R"(user="alice" user_agent="desk")"));
    std::uint64_t counted = 0;
    std::uint64_t tried = 0;
    sipauth_phones_counts(phones, nullptr, nullptr, &counted, nullptr);
    EXPECT_EQ(everyone
                  ? sipauth_phones_try_all_again(phones, &tried, nullptr)
                  : sipauth_phones_try_again(phones, options.realm, phone.user, &tried, nullptr),
              SIPAUTH_OK);
    EXPECT_EQ(counted, 1U);
    EXPECT_EQ(tried, 1U);
  }
}

TEST_F(CPhones, LimitsGuessesEvenOnceItsHandleIsFreed) {
  sipauth_phones_free(std::exchange(phones, nullptr));
  for (const char* expected : {"wrong_password", "wrong_password", "too_many_guesses"})
    EXPECT_EQ(judge({header({.password = "x"})}), expected);
  EXPECT_EQ(sipauth_verdict_decision(verdict), SIPAUTH_REFUSE);
  EXPECT_TRUE(reply().starts_with("500\nRetry-After: 3"));
}

TEST_F(CPhones, GuardsAnAkaServer) {
  auto given = sized<sipauth_aka_server_options>();
  given.realm = options.realm;
  sipauth_aka_server* plain = nullptr;
  sipauth_aka_server* guarded = nullptr;
  ASSERT_EQ(sipauth_aka_server_new(&given, &plain, nullptr), SIPAUTH_OK);
  ASSERT_EQ(sipauth_phones_guard_aka(phones, plain, &guarded, nullptr), SIPAUTH_OK);
  sipauth_aka_server_free(plain);
  EXPECT_EQ(sipauth_aka_server_is_for_realm(guarded, {sipauth_text("Proxy-Authorization"),
                                                      sipauth_text("Digest realm=example.com")}),
            1);
  sipauth_aka_server_free(guarded);
}

}  // namespace
