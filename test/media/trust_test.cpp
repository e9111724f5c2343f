#include <gtest/gtest.h>

#include "harness/scratch.hpp"
#include "signing.hpp"

namespace sipauth::media {
namespace {

const std::string pki = SIPAUTH_TEST_DATA "/pki/";

auto serving(const std::string& bytes) {
  return [bytes](std::string_view) { return Result(bytes); };
}

std::string outcome(const IdentityVerdict& verdict) {
  return verdict.verified
             ? std::string(name(verdict.verified->trust))
             : std::to_string(verdict.status) + ' ' + std::string(name(verdict.reason));
}

// RFC 8224 §8.3 and §8.5.
TEST(Identities, HaveOneCanonicalForm) {
  for (const auto& [uri, canonical] : std::initializer_list<std::pair<const char*, const char*>>{
           {"sip:+12155550100;tgrp=7@example.com;user=phone", "12155550100"},
           {"TEL:+1-(215).555-0100;ext=9", "12155550100"},
           {"sip:+12155550100@example.com", "12155550100"},
           {"sip:*675550100%23@example.com;USER=phone", "*675550100#"},
           {"sip:100@a.example;user=phone", "sip:100@a.example"},
           {"sip:+100@a.example", "sip:+100@a.example"},
           {"sip:+123456@a.example", "sip:+123456@a.example"},
           {"sip:+1234567@a.example", "1234567"},
           {"sip:+123456789012345@a.example", "123456789012345"},
           {"sip:+1234567890123456@a.example", "sip:+1234567890123456@a.example"},
           {"URN:service:sos", "urn:service:sos"},
           {"sip:12155550100@example.com", "sip:12155550100@example.com"},
           {"sip:alice1@example.com;user=phone", "sip:alice1@example.com"},
           {"SIPS:%41lice:pw@EXAMPLE.com:5061;lr?x=y", "sips:alice@example.com"},
           {"sip:a%40b%2f@[2001:DB8::1]:5", "sip:a%40b%2F@[2001:db8::1]"},
           {"sip:example.com", "sip:example.com"}})
    EXPECT_EQ(canonical_identity(uri)->value, canonical);
  for (const char* bad : {"", "tel:call-me", "sip:a@b/c", "sip:a b@c", "sip:@b", "sip:a%@b",
                          "sip:\xc3\xa9@b", "sip:a@[x]", "sip:a@[192.0.2.1]", "sip:a@."})
    EXPECT_FALSE(canonical_identity(bad)) << bad;
}

// The certificates share a key, so a self-signed one for the caller lets that key sign for anyone.
TEST(Trusting, AnAuthorityOnlyForThePartiesThatItNamed) {
  const Credential anyone = *Credential::load(pki + "leaf.key", pki + "anyone.pem");
  for (const auto& [file, from, expected] :
       std::initializer_list<std::tuple<const char*, const char*, const char*>>{
           {"alice", "sip:alice@example.com", "authority"},
           {"alice", "sips:alice@example.com", "authority"},
           {"alice", "sip:bob@example.com", "437 not_authoritative"},
           {"domain", "sip:bob@example.com", "authority"},
           {"domain", "tel:+12155550100", "437 not_authoritative"},
           {"wildcard", "sip:bob@a.example.com", "437 not_authoritative"},
           {"numbers", "tel:+12155550100", "authority"},
           {"numbers", "tel:+12155550109", "authority"},
           {"numbers", "tel:+12155550110", "437 not_authoritative"},
           {"numbers", "tel:+12155550150", "authority"},
           {"numbers", "tel:+13125550100", "437 not_authoritative"},
           {"number-at-domain", "tel:+12155550100", "437 not_authoritative"},
           {"anyone", "sip:bob@example.com", "437 untrusted_credential"}}) {
    const std::string chain =
        content_of(pki + file + ".pem") + content_of(pki + "intermediate.pem");
    const auto verdict = Offer(from, "sip:x@y")
                             .signed_by(anyone)
                             .judged({.authorities = *Certificate::load_all(pki + "root.pem"),
                                      .fetch = serving(chain)});
    EXPECT_EQ(outcome(verdict), expected) << file << ' ' << from;
  }
}

class FirstUse : public testing::Test {
 protected:
  std::string call(const Credential& credential, const char* from = "sip:alice@example.com") {
    options.fetch = serving(credential.certificate().pem() + content_of(pki + "intermediate.pem"));
    last = Offer(from, "sip:x@y").signed_by(credential).judged(options);
    return outcome(last);
  }

  Scratch folder;
  CertificateCache cache{folder / "cache"};
  VerifierOptions options{.first_use = cache};
  Credential alice = *Credential::generate({.uri = "sip:alice@example.com"});
  Credential impostor = *Credential::generate({.uri = "sip:alice@example.com"});
  IdentityVerdict last;
};

TEST_F(FirstUse, RemembersTheFirstCertificateAndRefusesAnother) {
  EXPECT_EQ(call(alice), "first_use");
  EXPECT_EQ(call(alice), "remembered");
  EXPECT_EQ(call(impostor, "sips:ALICE@example.com"), "437 changed_credential");
  const CredentialChange change = last.change.value();
  ASSERT_TRUE(cache.replace(change.party, change.certificate));
  EXPECT_EQ(call(impostor), "remembered");
  std::ofstream(folder / "cache") << "damaged";
  EXPECT_EQ(call(impostor), "437 cache_failed");
}

TEST_F(FirstUse, StoresNothingForABadSignature) {
  options.fetch = serving(impostor.certificate().pem());
  EXPECT_EQ(outcome(Offer("sip:alice@example.com", "sip:x@y").signed_by(alice).judged(options)),
            "438 bad_signature");
  EXPECT_EQ(call(alice), "first_use");
}

TEST_F(FirstUse, IsNoWayRoundAPinOrAnAuthority) {
  options.pinned = {{"sip:alice@example.com", alice.certificate()}};
  options.authorities = *Certificate::load_all(pki + "root.pem");
  EXPECT_EQ(call(*Credential::load(pki + "leaf.key", pki + "domain.pem")), "438 bad_signature");
  EXPECT_EQ(call(alice), "pinned");
  EXPECT_EQ(call(impostor), "438 bad_signature");
  options.pinned.clear();
  EXPECT_EQ(call(*Credential::load(pki + "leaf.key", pki + "alice.pem")), "authority");
  EXPECT_EQ(call(impostor), "437 changed_credential");
}

TEST_F(FirstUse, IsNotUndoneByTheDomainsCertificate) {
  options.authorities = *Certificate::load_all(pki + "root.pem");
  EXPECT_EQ(call(alice), "first_use");
  EXPECT_EQ(call(*Credential::load(pki + "leaf.key", pki + "domain.pem")), "authority");
  EXPECT_TRUE(last.verified.value().signed_by_domain);
  EXPECT_EQ(call(alice), "remembered");
}

TEST(Trusting, APinOnlyForItsParty) {
  const Credential domain =
      *Credential::generate({.uri = "tel:+12155550100", .address = "example.com"});
  for (const auto& [pin, expected] :
       {std::pair("tel:+12155550100", "437 not_authoritative"), {"*", "pinned"}}) {
    EXPECT_EQ(outcome(Offer("sip:alice@example.com", "sip:x@y")
                          .signed_by(domain)
                          .judged({.pinned = {{pin, domain.certificate()}}})),
              expected);
  }
}

TEST(Trusting, APartysOwnPinBeforeOneForEveryone) {
  const Credential own = *Credential::generate({.uri = "sip:alice@example.com"});
  const Credential domain = *Credential::generate({.address = "example.com"});
  for (const auto& [from, expected] : {std::pair("sip:alice@example.com", "438 bad_signature"),
                                       {"sip:bob@example.com", "pinned"},
                                       {"sip:bob@example.com.", "pinned"}}) {
    EXPECT_EQ(outcome(Offer(from, "sip:x@y")
                          .signed_by(domain)
                          .judged({.pinned = {{"*", domain.certificate()},
                                              {"sip:alice@example.com", own.certificate()}}})),
              expected);
  }
}

TEST_F(FirstUse, KnowsAPartyUnderEverySpelling) {
  for (const auto& [usual, other] : {std::pair("sip:bob@example.com", "sip:bob@example.com."),
                                     {"sip:o'b@x", "sip:o%27b@x"},
                                     {"sip:bob@[2001:db8::1]", "sips:bob@[2001:db8:0::01]"}}) {
    EXPECT_EQ(call(*Credential::generate({.uri = usual}), usual), "first_use");
    EXPECT_EQ(call(*Credential::generate({.uri = other}), other), "437 changed_credential");
  }
}

TEST_F(FirstUse, TakesOneTimeAnonymousCredentialsOnlyIfAsked) {
  const char* from = "sip:anonymous@anonymous.invalid";
  EXPECT_EQ(call(*Credential::anonymous(), from), "437 untrusted_credential");
  options.accept_anonymous = true;
  for (int i = 0; i < 2; ++i) EXPECT_EQ(call(*Credential::anonymous(), from), "anonymous");
  EXPECT_FALSE(std::filesystem::exists(folder / "cache"));
}

TEST_F(FirstUse, Gives436OnlyIfNoCredentialCanBeHad) {
  Offer offer("sip:alice@example.com", "sip:x@y");
  offer.signed_by(alice).signed_by(impostor);
  int fetches = 0;
  options.first_use.reset();
  options.fetch = [&](std::string_view) -> Result<std::string> {
    return ++fetches == 4 ? Result(alice.certificate().pem()) : Error();
  };
  EXPECT_EQ(outcome(offer.judged(options)), "436 credential_unavailable");
  EXPECT_EQ(outcome(offer.judged(options)), "437 untrusted_credential");
}

TEST_F(FirstUse, LetsAnUnsignedRequestGoOnOnlyIfAskedAndABadOneNever) {
  Offer offer("sip:alice@example.com", "sip:x@y");
  const VerifierOptions optional{.pinned = {{"*", alice.certificate()}}, .require_identity = false};
  EXPECT_EQ(outcome(offer.judged(optional)), "0 no_identity");
  offer.headers.push_back({"Identity", "no token, and no type"});
  EXPECT_EQ(outcome(offer.judged(optional)), "0 no_identity");
  EXPECT_EQ(outcome(offer.signed_by(impostor).judged(optional)), "438 bad_signature");
}

}  // namespace
}  // namespace sipauth::media
