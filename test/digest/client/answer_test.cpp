#include "sipauth/answer.hpp"

#include <gtest/gtest.h>

#include "harness/oracle.hpp"

namespace sipauth {
namespace {

const std::vector<HeaderView> forked_challenges = {
    {"WWW-Authenticate", "Basic realm=a"},
    {"WWW-Authenticate", "Digest realm=a, nonce=1, algorithm=MD5"},
    {"WWW-Authenticate", "Digest realm=b, nonce=2, algorithm=SHA-256, qop=auth-int"},
    {"WWW-Authenticate", "Digest realm=a, nonce=3, algorithm=SHA-512-256"},
    {"Proxy-Authenticate", "Digest realm=a, nonce=4"}};

std::string nonces_selected(const ClientPolicy& policy, const CanAnswer& can_answer = {}) {
  std::string nonces;
  for (const SelectedChallenge& one :
       *select_challenges({401, forked_challenges}, policy, can_answer))
    nonces += one.challenge.nonce;
  return nonces;
}

TEST(Selector, TakesTheTopmostOfEachKindAndRealmUnlessPolicyDiffers) {
  EXPECT_EQ(nonces_selected({}), "124");
  EXPECT_EQ(nonces_selected({.prefer_strongest = true}), "324");
  EXPECT_EQ(nonces_selected({.algorithms = {Algorithm::sha512_256}}), "3");
  EXPECT_EQ(nonces_selected({.qops = {Qop::auth}}), "14");
  EXPECT_EQ(nonces_selected({}, [](HeaderKind, const Challenge& c) { return c.realm == "b"; }),
            "2");
}

TEST(Selector, NeverAnswersBasic) {
  EXPECT_EQ(select_challenges({401, std::span(forked_challenges).first(1)}).error().code,
            Errc::not_understood);
}

TEST(Answer, HashesTheNameWhenAskedAndStaysWithinItsAccount) {
  const SelectedChallenge selected{
      .challenge = *parse_challenge(
          "Digest realm=example.com, nonce=n1, qop=auth, algorithm=SHA-256, userhash=TRUE")};
  Account account{.username = "alice", .password = Password("pw")};
  const OutgoingRequest request{"REGISTER", "sip:example.com"};
  const Credentials sent =
      *parse_credentials(answer_challenge(selected, account, request, {}, {"c1"})->value);
  EXPECT_EQ(sent.username, oracle::hash("SHA-256", "alice:example.com"));
  EXPECT_EQ(sent.response, "5cb3c470d66c90ea02c6cdaeadb107a080576d17310d85004c8483e7e6e3e295");
  EXPECT_TRUE(sent.userhash);
  account.realm = "other";
  EXPECT_EQ(answer_challenge(selected, account, request).error().code, Errc::not_found);
}

}  // namespace
}  // namespace sipauth
