#include "sipauth/grammar.hpp"

#include <gtest/gtest.h>

namespace sipauth {
namespace {

TEST(Grammar, ReadsChallengesAsDevicesWriteThem) {
  const Challenge expected{.realm = "example.com",
                           .nonce = "n1",
                           .algorithm = Algorithm::md5,
                           .qops = {Qop::auth, Qop::auth_int}};
  for (
      const char* value :
      {R"(Digest realm="example.com", nonce="n1", qop="auth,auth-int", algorithm="MD5")",
       R"(DIGEST REALM="example.com", Nonce="n1", QOP="AUTH , x, auth-int", algorithm=md5)",
       "Digest\r\n\trealm=\"example.com\",\r\n nonce=\"n1\",qop=auth,auth-int,algorithm=MD5\r\n",
       R"( Digest ,realm = example.com,, nonce=n1 ,qop=auth , auth-int, algorithm=MD5, x="a,\"", x=b, stale=false,)",
       R"(Digest algorithm=MD5, nonce="\n1", realm="example.com", qop=auth,auth-int)"}) {
    const auto challenge = parse_challenge(value);
    ASSERT_TRUE(challenge) << value << ": " << challenge.error().message;
    EXPECT_EQ(*challenge, expected) << value;
  }
  EXPECT_EQ(parse_challenge("Digest realm=\"A\r\n  b\", nonce=n")->realm, "A b");
}

// A tab in front takes a header past the short cut, to the full scanner.
TEST(Grammar, ReadsTheSameWithAndWithoutItsShortCut) {
  const std::string usual =
      R"( Digest username="alice", realm="0123456789abcdef",  nonce=0123456789abcdefghi,uri="sip:a", )"
      R"(response="00ff", qop=auth, nc=0000000a, cnonce="0123456789abcdef0")";
  const auto expect_same = [](const std::string& value, auto parse) {
    const auto direct = parse(value);
    const auto scanned = parse('\t' + value);
    ASSERT_EQ(static_cast<bool>(direct), static_cast<bool>(scanned)) << value;
    ASSERT_TRUE(direct ? *direct == *scanned : direct.error().offset + 1 == scanned.error().offset)
        << value;
  };
  ASSERT_TRUE(parse_credentials(usual));
  for (std::size_t at = 0; at < usual.size(); ++at) {
    expect_same(usual.substr(0, at), parse_credentials);
    for (int byte = 0; byte < 256; ++byte) {
      std::string value = usual;
      value[at] = static_cast<char>(byte);
      expect_same(value, parse_credentials);
      expect_same(value.substr(1), parse_credentials);
    }
  }
  expect_same("Digest realm=r, nonce=n, qop=auth,auth-int", parse_challenge);
}

TEST(NonceCounts, AreReadAsStrtoulReadsThem) {
  for (std::size_t at = 0; at < 8; ++at) {
    for (int byte = 0; byte < 256; ++byte) {
      std::string text = "1a2B3c4F";
      text[at] = static_cast<char>(byte);
      const auto count = NonceCount::parse(text);
      ASSERT_EQ(count.has_value(), std::isxdigit(byte) != 0);
      ASSERT_TRUE(!count || count->value() == std::stoul(text, nullptr, 16)) << text;
    }
  }
}

TEST(Grammar, GivesEachFaultItsCodeAndOffset) {
  struct Bad {
    std::string value;
    Errc code;
    std::size_t offset;
  };
  std::string many = "Digest realm=r,nonce=n";
  for (int i = 0; i < 62; ++i) many += ",x=1";
  EXPECT_TRUE(parse_challenge(many));
  for (const Bad& bad : std::initializer_list<Bad>{
           {"", Errc::malformed, 0},
           {"Basic realm=\"r\"", Errc::not_understood, 0},
           {"Bearer abc.def.ghi", Errc::not_understood, 0},
           {"Digest realm=r, nonce=n, algorithm=FUTURE-1", Errc::not_understood, 35},
           {"Digest realm=r, nonce=n, qop=\"auth-conf\"", Errc::not_understood, 29},
           {"Digest realm=r, REALM=r", Errc::repeated_parameter, 16},
           {"Digest realm=r", Errc::missing_parameter, 14},
           {"Digest realm=\"r", Errc::malformed, 13},
           {"Digest realm=\"r\\", Errc::malformed, 13},
           {"Digest realm=\"r\r\nX: y\"", Errc::malformed, 15},
           {"Digest realm=\"r\" nonce=n", Errc::malformed, 17},
           {"Digest realm=a, nonce=n, Digest realm=b", Errc::malformed, 32},
           {many + ",x=1", Errc::too_large, many.size() + 1},
           {std::string(16385, ' '), Errc::too_large, 16384}}) {
    const auto challenge = parse_challenge(bad.value);
    ASSERT_FALSE(challenge) << bad.value;
    EXPECT_EQ(challenge.error().code, bad.code) << bad.value;
    EXPECT_EQ(challenge.error().offset, bad.offset) << bad.value;
  }
}

TEST(Grammar, WritesTheStrictFormWithAQuotedUri) {
  EXPECT_EQ(
      *to_header_value(Credentials{"a\"b", "r\\", "n", "sip:x", "AB", Algorithm::sha256_sess,
                                   Qop::auth_int, NonceCount(26), "c", "o"}),
      R"(Digest username="a\"b", realm="r\\", nonce="n", uri="sip:x", response="ab", algorithm=SHA-256-sess, cnonce="c", opaque="o", qop=auth-int, nc=0000001a)");
  EXPECT_EQ(
      *to_header_value(Challenge{
          "r", "n", Algorithm::md5, {Qop::auth, Qop::auth_int}, {}, {}, true, true, true}),
      R"(Digest realm="r", nonce="n", stale=true, algorithm=MD5, qop="auth,auth-int", charset=UTF-8, userhash=true)");
}

TEST(Grammar, CarriesEveryByteAtEveryPlaceButCrLfAndNul) {
  for (int byte = 0; byte < 256; ++byte) {
    for (std::size_t at = 0; at < 34; ++at) {
      Challenge challenge{.realm = std::string(34, 'r')};
      challenge.realm[at] = static_cast<char>(byte);
      const auto value = to_header_value(challenge);
      if (byte == 0 || byte == '\r' || byte == '\n') {
        ASSERT_EQ(value.error().code, Errc::unsafe_value);
      } else {
        ASSERT_EQ(*parse_challenge(*value), challenge);
      }
    }
  }
}

TEST(Grammar, ReadsAndWritesTheExtendedUsername) {
  const std::string rest = R"(, realm="r", nonce="", uri="", response="")";
  const std::string value =
      "Digest username*=UTF-8''J%C3%A4s%C3%B8n%20Doe" + rest;  // RFC 7616 §3.9.2.
  EXPECT_EQ(parse_credentials(value)->username, "Jäsøn Doe");
  EXPECT_EQ(*to_header_value(*parse_credentials(value)), value);
  EXPECT_EQ(parse_credentials("Digest username*=iso-8859-1'en'%A3" + rest)->username, "£");
  for (const std::string bad : {"UTF-8''%C3", "UTF-8''%C0%80", "UTF-8''%4", "koi8-r''a", "a",
                                "UTF-8''a, username=a", "UTF-8''a, userhash=true"}) {
    EXPECT_FALSE(parse_credentials(("Digest username*=" + bad).append(rest))) << bad;
  }
}

TEST(Grammar, TakesNcAndCnonceWithoutQopForAuth) {
  const std::string base = "Digest username=u, realm=r, nonce=n, uri=x, response=ab";
  EXPECT_EQ(parse_credentials(base + ", nc=00000001, cnonce=c")->qop, Qop::auth);
  EXPECT_EQ(parse_credentials(base)->qop, std::nullopt);
  for (const char* stray : {", nc=00000001", ", cnonce=c"})
    EXPECT_EQ(*parse_credentials(base + stray), *parse_credentials(base)) << stray;
  for (const char* bad : {", qop=auth", ", algorithm=MD5-sess",
                          ", qop=auth, cnonce=c, nc=100000000", ", qop=auth, cnonce=c, nc=-1",
                          ", qop=auth, cnonce=c, nc=0x1", ", qop=auth, cnonce=c, nc=\"\"", "x"}) {
    EXPECT_FALSE(parse_credentials(base + bad)) << bad;
  }
}

TEST(Grammar, ReadsAndWritesAuthenticationInfo) {
  const std::string value = R"(nextnonce="n2", qop=auth, rspauth="8197", cnonce="c1", nc=00000001)";
  const AuthenticationInfo expected{"n2", Qop::auth, "8197", "c1", NonceCount(1)};
  EXPECT_EQ(*parse_authentication_info(value), expected);
  EXPECT_EQ(*parse_authentication_info("Digest " + value), expected);
  EXPECT_EQ(*to_header_value(expected), value);
  EXPECT_FALSE(parse_authentication_info("rspauth=\"xyz\""));
  EXPECT_FALSE(to_header_value(AuthenticationInfo{}));
}

}  // namespace
}  // namespace sipauth
