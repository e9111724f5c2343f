#include "sipauth/users.hpp"

#include <gtest/gtest.h>

#include <thread>

#include "harness/oracle.hpp"
#include "harness/scratch.hpp"

namespace sipauth {
namespace {

bool knows(const Users& users, const std::string& user, const std::string& realm, Hash hash) {
  const UserRecord record = users.find({realm, user, hash});
  const Ha1* ha1 = record.secrets().find(hash);
  return ha1 != nullptr &&
         ha1->hex() == oracle::hash(std::string(name(hash)), user + ':' + realm + ":pw");
}

Result<void> add_user(const std::filesystem::path& path, const std::string& user) {
  return Users::update(path, [&](Users& users) {
    return users.set("r:1", user, {user, "r:1", Password("pw")});
  });
}

TEST(Users, FindsEveryoneWhoIsLeftAfterRemovals) {
  Users users;
  for (int i = 0; i < 2000; ++i) {
    const std::string user = std::to_string(i);
    ASSERT_TRUE(users.set("r", user, Ha1(Hash::md5, user, "r", Password("pw"))));
  }
  for (int i = 0; i < 2000; i += 3) ASSERT_TRUE(users.remove("r", std::to_string(i)));
  for (int i = 0; i < 2000; ++i)
    EXPECT_EQ(knows(users, std::to_string(i), "r", Hash::md5), i % 3 != 0) << i;
  EXPECT_EQ(users.size(), 1333U);
}

TEST(Users, FindsTheNewSecretOfEveryoneWhoWasReplaced) {
  Users users = *Users::parse("");
  for (const char* password : {"old", "pw"}) {
    for (int i = 0; i < 500; ++i) {
      const std::string user = std::to_string(i);
      ASSERT_TRUE(users.set("r", user, Ha1(Hash::md5, user, "r", Password(password))));
    }
  }
  for (int i = 0; i < 500; ++i) EXPECT_TRUE(knows(users, std::to_string(i), "r", Hash::md5)) << i;
  EXPECT_EQ(users.size(), 500U);
}

TEST(Users, KeepsOrderAndHashedNamesWhenMostAreRemoved) {
  const Scratch folder;
  ASSERT_TRUE(Users::update(folder / "users", [](Users& users) {
    for (int i = 0; i < 100; ++i) {
      const std::string user = std::to_string(i);
      EXPECT_TRUE(users.set("r", user, Ha1(Hash::sha256, user, "r", Password("pw"))));
    }
    for (int i = 0; i < 98; ++i) EXPECT_TRUE(users.remove("r", std::to_string(i)));
    EXPECT_EQ(users.find({"r", oracle::hash("MD5", "99:r"), Hash::md5, true}).username(), "99");
    return users.set("r", "98", Ha1(Hash::md5, "98", "r", Password("pw")));
  }));
  EXPECT_EQ(content_of(folder / "users"),
            "#sipauth-users 1\n98:r:MD5=" + oracle::hash("MD5", "98:r:pw") +
                "\n99:r:SHA-256=" + oracle::hash("SHA-256", "99:r:pw") + "\n");
}

TEST(UsersFile, IsReadAcrossPiecesInEveryEncodingAndLineEnd) {
  const auto widened = [](const std::string& text, bool big_endian) {
    std::string wide;
    for (const char c : text) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
    return wide;
  };
  for (const char* end : {"\n", "\r\n", "\r"}) {
    std::string text;
    for (int i = 0; i < 2000; ++i) {
      const std::string user = std::to_string(i);
      text.append(user).append(":r:").append(oracle::hash("MD5", user + ":r:pw")).append(end);
    }
    for (const std::string& file : {text, widened(text, false), "\xfe\xff" + widened(text, true)}) {
      const Users users = *Users::parse(file);
      for (int i = 0; i < 2000; ++i) ASSERT_TRUE(knows(users, std::to_string(i), "r", Hash::md5));
    }
    EXPECT_EQ(Users::parse(text + "bad").error().line, 2001U);
  }
}

TEST(Users, GivesTheOtherHa1sOnlyIfTheyAreWanted) {
  Users users;
  ASSERT_TRUE(users.set("r", "u", Ha1Set("u", "r", Password("p"))));
  for (const bool wanted : {true, false}) {
    const UserRecord record = users.find({.realm = "r", .username = "u", .wants_others = wanted});
    EXPECT_NE(record.secrets().find(Hash::sha256), nullptr);
    EXPECT_EQ(record.secrets().find(Hash::md5) != nullptr, wanted);
  }
}

TEST(UsersFile, OfVersion1OpensWholeAndSurvivesAnEdit) {
  const Scratch folder;
  std::filesystem::copy_file(SIPAUTH_TEST_DATA "/users-v1", folder / "users");
  for (int round = 0; round < 2; ++round) {
    const Users users = *Users::load(folder / "users");
    for (const Hash hash : all_hashes()) EXPECT_TRUE(knows(users, "alice", "example.com", hash));
    EXPECT_TRUE(knows(users, "#jä:s%n", "sip:realm", Hash::sha256));
    EXPECT_TRUE(knows(users, "50%", "sip:apache", Hash::md5));
    EXPECT_FALSE(knows(users, "50%", "sip:apache", Hash::sha256));
    ASSERT_TRUE(add_user(folder / "users", "bob"));
  }
  EXPECT_TRUE(content_of(folder / "users")
                  .starts_with("#sipauth-users 1\n# Every password is pw.\nalice:"));
  EXPECT_TRUE(is_private(folder / "users"));
}

TEST(UsersFile, KeepsAnyName) {
  const Scratch folder;
  for (const char* user : {"a:b", " a ", "#", "%41", "日本", "\xe4", "a=b,c", "\t"}) {
    ASSERT_TRUE(add_user(folder / "users", user));
    EXPECT_TRUE(knows(*Users::load(folder / "users"), user, "r:1", Hash::sha256)) << user;
  }
  EXPECT_EQ(add_user(folder / "users", "a\nb").error().code, Errc::unsafe_value);
}

TEST(UsersFile, LosesNothingWithSeveralWritersAtOnce) {
  const Scratch folder;
  {
    std::vector<std::jthread> writers;
    for (const char letter : {'a', 'b', 'c', 'd'}) {
      writers.emplace_back([&, letter] {
        for (int i = 0; i < 10; ++i)
          EXPECT_TRUE(add_user(folder / "users", letter + std::to_string(i)));
      });
    }
  }
  EXPECT_EQ(Users::load(folder / "users")->size(), 40U);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / ""), {}), 1);
}

TEST(UsersFile, ReportsABadLineByNumberAndIsLeftAlone) {
  const Scratch folder;
  const std::string hex(32, 'a');
  for (const std::string& bad :
       {std::string("b"), std::string("b:r:secret"), "b:r:SHA-256=" + hex, "b:r:SHA-1=" + hex,
        "b%:r:MD5=" + hex, "b\xe4:r:MD5=" + hex, ("b:r:MD5=" + hex).append(",MD5=" + hex),
        "a:r:" + hex, ":r:" + hex, std::string("#sipauth-users 2")}) {
    const std::string text = ("a:r:" + hex).append("\r\n\r\n").append(bad);
    std::ofstream(folder / "users") << text;
    const Error error = add_user(folder / "users", "c").error();
    EXPECT_EQ(error.line, 3U) << bad;
    EXPECT_EQ(error.message.find(hex), std::string::npos);
    EXPECT_EQ(content_of(folder / "users"), text);
  }
}

TEST(UsersFile, ForgetsARemovedUserUnderEitherName) {
  Users users = *Users::load(SIPAUTH_TEST_DATA "/users-v1");
  const std::string hashed = oracle::hash("MD5", "alice:example.com");
  EXPECT_EQ(users.find({"example.com", hashed, Hash::md5, true}).username(), "alice");
  EXPECT_TRUE(users.remove("example.com", "alice"));
  EXPECT_FALSE(users.remove("example.com", "alice"));
  EXPECT_EQ(users.find({"example.com", hashed, Hash::md5, true}).status(),
            UserRecord::Status::unknown);
}

}  // namespace
}  // namespace sipauth
