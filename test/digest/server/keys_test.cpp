#include "digest/server/realm.hpp"
#include "harness/scratch.hpp"

namespace sipauth {
namespace {

using Keys = Realm;

TEST_F(Keys, AreSavedPrivatelyAndNeverOverAnotherFile) {
  const Scratch folder;
  ASSERT_TRUE(keys.save_new(folder / "key"));
  EXPECT_TRUE(is_private(folder / "key"));
  EXPECT_EQ(KeyRing::generate().save_new(folder / "key").error().code, Errc::already_exists);
  const std::string value = header();
  server = make({.keys = *KeyRing::load(folder / "key")});
  EXPECT_EQ(judge(value), "authenticated");
}

TEST_F(Keys, OfFormatVersion1Open) {
  EXPECT_EQ(KeyRing::load(SIPAUTH_TEST_DATA "/keys-v1")->size(), 2U);
}

TEST_F(Keys, InABadFileAreReportedByLine) {
  const std::string key(64, 'a');
  EXPECT_EQ(KeyRing::parse("\xef\xbb\xbf# sipauth-keys 2024 export\r\n " + key + " \r\n")->size(),
            1U);
  EXPECT_EQ(KeyRing::parse(key + "\n" + key.substr(1) + "g").error().line, 2U);
  EXPECT_EQ(KeyRing::parse("#sipauth-keys 2\n" + key).error().code, Errc::unsupported_version);
  EXPECT_FALSE(KeyRing::parse("#sipauth-keys 1\n"));
}

}  // namespace
}  // namespace sipauth
