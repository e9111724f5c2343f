#include "sipauth/media/cache.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include "harness/scratch.hpp"
#include "sipauth/media/credential.hpp"

namespace sipauth::media {
namespace {

class Cache : public testing::Test {
 protected:
  Scratch folder;
  std::filesystem::path path = folder / "cache";
  CertificateCache cache{path};
  Certificate stored = *Certificate::load(SIPAUTH_TEST_DATA "/pki/alice.pem");
  Certificate other = Credential::generate()->certificate();
};

TEST_F(Cache, OfVersion1OpensWholeAndSurvivesAnEdit) {
  std::filesystem::copy_file(SIPAUTH_TEST_DATA "/certificates-v1", path);
  for (const char* added : {"one", "two"}) {
    EXPECT_EQ(*cache.look_up("sip:alice@example.com", stored), CacheStatus::known);
    EXPECT_EQ(*cache.look_up("#fax 100%\n", stored), CacheStatus::known);
    EXPECT_EQ(*cache.observe(added, other), CacheStatus::new_party);
  }
  EXPECT_TRUE(content_of(path).starts_with(content_of(SIPAUTH_TEST_DATA "/certificates-v1")));
  EXPECT_TRUE(is_private(path));
}

TEST_F(Cache, KeepsTheFirstCertificateUntilTheUserReplacesIt) {
  EXPECT_EQ(*cache.look_up("a", stored), CacheStatus::new_party);
  EXPECT_FALSE(*cache.forget("a") || std::filesystem::exists(path));
  EXPECT_EQ(*cache.observe("a", stored), CacheStatus::new_party);
  EXPECT_EQ(*cache.observe("a", other), CacheStatus::changed);
  EXPECT_EQ(*cache.replace("a", other), CacheStatus::changed);
  EXPECT_EQ(*cache.observe("a", other), CacheStatus::known);
  EXPECT_TRUE(*cache.forget("a"));
  EXPECT_EQ(*cache.look_up("a", other), CacheStatus::new_party);
}

TEST_F(Cache, NeitherTrustsNorRewritesAFileThatItCannotRead) {
  for (const auto& [text, code] :
       {std::pair("#sipauth-certificates 2\n", Errc::unsupported_version),
        {"b sha-256 AB:CD\n", Errc::malformed}}) {
    std::ofstream(path) << text;
    EXPECT_EQ(cache.observe("a", stored).error().code, code);
    EXPECT_EQ(content_of(path), text);
  }
}

TEST_F(Cache, LetsOneOfManyWritersBeTheFirstAndLosesNoEntry) {
  std::atomic<int> firsts = 0;
  std::vector<std::thread> threads(4);
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      const Certificate own = Credential::generate()->certificate();
      for (int party = 0; party < 10; ++party)
        firsts += *cache.observe(std::to_string(party), own) == CacheStatus::new_party ? 1 : 0;
    });
  }
  for (std::thread& thread : threads) thread.join();
  EXPECT_EQ(firsts, 10);
  EXPECT_EQ(std::ranges::count(content_of(path), '\n'), 11);
}

}  // namespace
}  // namespace sipauth::media
