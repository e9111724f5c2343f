#include <gtest/gtest.h>

#include <filesystem>

#include "harness/scratch.hpp"
#include "sipauth/media/cache.hpp"
#include "sipauth/media/credential.hpp"

namespace sipauth::media {
namespace {

class Party : public testing::Test {
 protected:
  CacheStatus observe(const char* uri, const Certificate& certificate) {
    return *cache.observe(*cache.party_for(uri), certificate);
  }

  Scratch folder;
  CertificateCache cache{folder / "cache"};
  Certificate bob = *Certificate::load(SIPAUTH_TEST_DATA "/media/bob.pem");
  Certificate carol = *Certificate::load(SIPAUTH_TEST_DATA "/media/carol.pem");
};

TEST_F(Party, IsNotNewUnderAnotherSpelling) {
  EXPECT_EQ(observe("sips:bob@Example.com:5061", bob), CacheStatus::new_party);
  for (const char* uri :
       {"sip:bob@example.com", "sip:bob@EXAMPLE.com", "SIPS:bob@example.com.",
        "sip:%62ob@example.com;transport=tcp", "\"Bob\" <sip:bob@example.com>;tag=1"}) {
    EXPECT_EQ(observe(uri, carol), CacheStatus::changed) << uri;
    EXPECT_EQ(observe(uri, bob), CacheStatus::known) << uri;
  }
  for (const char* other : {"sip:bob@example.net", "fax", "FAX"})
    EXPECT_EQ(observe(other, carol), CacheStatus::new_party) << other;
}

TEST_F(Party, IsFoundInAFileThatTheFirstReleaseWrote) {
  const std::filesystem::path released = SIPAUTH_TEST_DATA "/media/certificates-spellings-v1";
  std::filesystem::copy_file(released, folder / "cache");
  for (const auto& [uri, certificate] : {std::pair("sips:bob@EXAMPLE.com;transport=tls", bob),
                                         {"sip:bob@example.com:5070", carol},
                                         {"tel:+1-215-555-0100", bob},
                                         {"the fax #2", carol},
                                         {"sip:bob@example.com", bob},
                                         {"sip:+12155550100@example.com", bob}}) {
    EXPECT_EQ(observe(uri, certificate), CacheStatus::known) << uri;
    EXPECT_EQ(observe(uri, certificate == bob ? carol : bob), CacheStatus::changed) << uri;
  }
  EXPECT_EQ(observe("sip:carol@example.net", carol), CacheStatus::new_party);
  EXPECT_TRUE(content_of(folder / "cache").starts_with(content_of(released)));
}

// RFC 8122 §7.
TEST_F(Party, IsAnotherIfTheCertificateNamesOnlyOthers) {
  for (const auto& [names, is_another] : {std::pair(SelfSignedOptions{}, false),
                                          {{"sips:bob@EXAMPLE.com", "192.0.2.9"}, false},
                                          {{"sip:example.com"}, false},
                                          {{"", "example.com"}, false},
                                          {{"", "192.0.2.1"}, true},
                                          {{"sip:carol@example.com"}, true},
                                          {{"sip:carol@example.com", "192.0.2.1"}, true},
                                          {{"tel:+12155550100"}, true},
                                          {{"", "192.0.2.9"}, true},
                                          {{"", "example.net"}, true}}) {
    EXPECT_EQ(names_another_party(Credential::generate(names)->certificate(),
                                  {"192.0.2.1", "sip:bob@example.com"}),
              is_another)
        << names.uri << ' ' << names.address;
  }
  EXPECT_FALSE(names_another_party(carol, {"192.0.2.9", "the fax"}));
}

}  // namespace
}  // namespace sipauth::media
