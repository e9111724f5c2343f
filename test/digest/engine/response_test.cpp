#include "sipauth/response.hpp"

#include <gtest/gtest.h>

#include <array>
#include <memory>

#include "harness/oracle.hpp"

namespace sipauth {
namespace {

struct Vector {
  const char *source, *algorithm, *username, *realm, *password, *method, *uri, *nonce, *cnonce,
      *qop, *body;
  std::string_view response, rspauth, userhash;
};

// RFC 7616 §3.9.2 prints values made with truncated SHA-512; these are for SHA-512/256.
const Vector vectors[] = {
    {"RFC 2617 3.5", "MD5", "Mufasa", "testrealm@host.com", "Circle Of Life", "GET",
     "/dir/index.html", "dcd98b7102dd2f0e8b11d0f600bfb0c093", "0a4f113b", "auth", "",
     "6629fae49393a05397450978507c4ef1", "", ""},
    {"RFC 2069 2.4, erratum 749", "MD5", "Mufasa", "testrealm@host.com", "CircleOfLife", "GET",
     "/dir/index.html", "dcd98b7102dd2f0e8b11d0f600bfb0c093", "", "", "",
     "1949323746fe6a43ef61f9606e7febea", "", ""},
    {"RFC 7616 3.9.1", "MD5", "Mufasa", "http-auth@example.org", "Circle of Life", "GET",
     "/dir/index.html", "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v",
     "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ", "auth", "", "8ca523f5e9506fed4657c9700eebdbec",
     "", ""},
    {"RFC 7616 3.9.1", "SHA-256", "Mufasa", "http-auth@example.org", "Circle of Life", "GET",
     "/dir/index.html", "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v",
     "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ", "auth", "",
     "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1", "", ""},
    {"RFC 7616 3.9.2 corrected (FIPS 180-4 SHA-512/256)", "SHA-512-256", "Jäsøn Doe",
     "api@example.org", "Secret, or not?", "GET", "/doe.json",
     "5TsQWLVdgBdmrQ0XsxbDODV+57QdFR34I9HAbC/RVvkK", "NTg6RKcb9boFIAS3KrFK9BGeh+iDa/sm6jUMp2wds69v",
     "auth", "", "3798d4131c277846293534c3edc11bd8a5e4cdcbff78b05db9d95eeb1cec68a5", "",
     "793263caabb707a56211940d90411ea4a575adeccb7e360aeb624ed06ece9b0b"},
    {"draft-smith-sipping-auth-examples-01 3.1", "MD5", "bob", "biloxi.com", "zanzibar", "INVITE",
     "sip:bob@biloxi.com", "dcd98b7102dd2f0e8b11d0f600bfb0c093", "", "", "",
     "bf57e4e0d0bffc0fbaedce64d59add5e", "", ""},
    {"draft-smith-sipping-auth-examples-01 3.2", "MD5", "bob", "biloxi.com", "zanzibar", "INVITE",
     "sip:bob@biloxi.com", "dcd98b7102dd2f0e8b11d0f600bfb0c093", "0a4f113b", "auth", "",
     "89eb0059246c02b2f6ee02c7961d5ea3", "", ""},
    {"draft-smith-sipping-auth-examples-01 3.3", "MD5", "bob", "biloxi.com", "zanzibar", "INVITE",
     "sip:bob@biloxi.com", "dcd98b7102dd2f0e8b11d0f600bfb0c093", "0a4f113b", "auth", "",
     "89eb0059246c02b2f6ee02c7961d5ea3", "", ""},
    {"draft-smith-sipping-auth-examples-01 3.4", "MD5-sess", "bob", "biloxi.com", "zanzibar",
     "INVITE", "sip:bob@biloxi.com", "dcd98b7102dd2f0e8b11d0f600bfb0c093", "0a4f113b", "auth", "",
     "e4e4ea61d186d07a92c9e1f6919902e9", "", ""},
    {"draft-smith-sipping-auth-examples-01 3.5", "MD5", "bob", "biloxi.com", "zanzibar", "INVITE",
     "sip:bob@biloxi.com", "dcd98b7102dd2f0e8b11d0f600bfb0c093", "0a4f113b", "auth-int",
     "v=0\r\no=bob 2890844526 2890844526 IN IP4 media.biloxi.com\r\ns=-\r\nc=IN IP4 "
     "media.biloxi.com\r\nt=0 0\r\nm=audio 49170 RTP/AVP 0\r\na=rtpmap:0 PCMU/8000\r\nm=video "
     "51372 RTP/AVP 31\r\na=rtpmap:31 H261/90000\r\nm=video 53000 RTP/AVP 32\r\na=rtpmap:32 "
     "MPV/90000\r\n",
     "bdbeebb2da6adb6bca02599c2239e192", "", ""},
    {"draft-smith-sipping-auth-examples-01 3.6", "MD5-sess", "bob", "biloxi.com", "zanzibar",
     "INVITE", "sip:bob@biloxi.com", "dcd98b7102dd2f0e8b11d0f600bfb0c093", "0a4f113b", "auth-int",
     "v=0\r\no=bob 2890844526 2890844526 IN IP4 media.biloxi.com\r\ns=-\r\nc=IN IP4 "
     "media.biloxi.com\r\nt=0 0\r\nm=audio 49170 RTP/AVP 0\r\na=rtpmap:0 PCMU/8000\r\nm=video "
     "51372 RTP/AVP 31\r\na=rtpmap:31 H261/90000\r\nm=video 53000 RTP/AVP 32\r\na=rtpmap:32 "
     "MPV/90000\r\n",
     "91984da2d8663716e91554859c22ca70", "", ""},
    {"RFC 5090 6 (SIP)", "MD5", "12345678", "example.com", "secret", "INVITE",
     "sip:97226491335@example.com", "3bada1a0", "56593a80", "auth", "",
     "756933f735fcd93f90a4bbdd5467f263", "f847de948d12285f8f4199e366f1af21", ""},
    {"RFC 5090 6 (HTTP)", "MD5", "12345678", "example.com", "secret", "GET", "/index.html",
     "a3086ac8", "56593a80", "auth", "", "a4fac45c27a30f4f244c54a2e99fa117",
     "08c4e942d1d0a191de8b3aa98cd35147", ""},
};

TEST(Response, MatchesThePublishedVectors) {
  for (const Vector& v : vectors) {
    SCOPED_TRACE(v.source);
    const Algorithm algorithm = parse_algorithm(v.algorithm).value();
    const Ha1 ha1(hash_of(algorithm), v.username, v.realm, Password(v.password));
    const DigestInput input{algorithm,        v.method,      v.uri,    v.nonce,
                            parse_qop(v.qop), NonceCount(1), v.cnonce, v.body};
    EXPECT_EQ(compute_response(ha1, input)->hex(), v.response);
    EXPECT_TRUE(v.rspauth.empty() || compute_rspauth(ha1, input)->hex() == v.rspauth);
    EXPECT_TRUE(v.userhash.empty() ||
                compute_userhash(ha1.hash(), v.username, v.realm).hex() == v.userhash);
  }
}

// Every field takes every length, across the hash blocks and the buffer that gathers short parts.
TEST(Response, AgreesWithOpenSslForEveryAlgorithmQopAndLength) {
  for (const Algorithm algorithm : all_algorithms()) {
    for (const std::string qop : {"", "auth", "auth-int"}) {
      for (std::size_t length = 0; length <= 400; ++length) {
        std::string text;
        while (text.size() < length) text.push_back(static_cast<char>(text.size() * 7 + length));
        const oracle::Answer answer{.algorithm = std::string(name(algorithm)),
                                    .password = text,
                                    .uri = text,
                                    .nonce = text,
                                    .qop = qop,
                                    .body = text};
        const Ha1 ha1(hash_of(algorithm), answer.user, answer.realm, Password(text));
        const auto ours =
            compute_response(ha1, {algorithm, answer.method, text, text, parse_qop(qop),
                                   NonceCount(1), answer.cnonce, text});
        ASSERT_EQ(ours->hex(), answer.response()) << name(algorithm) << ' ' << qop << ' ' << length;
      }
    }
  }
}

TEST(Response, HashesNoBodyAsTheEmptyString) {
  const oracle::Answer answer{.nonce = "n1", .qop = "auth-int"};
  EXPECT_EQ(oracle::hash("SHA-256", ""),
            "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
  const Ha1 ha1(Hash::sha256, "alice", "example.com", Password("pw"));
  EXPECT_EQ(compute_response(ha1, {.method = "REGISTER",
                                   .uri = "sip:example.com",
                                   .nonce = "n1",
                                   .qop = Qop::auth_int,
                                   .cnonce = "c1"})
                ->hex(),
            answer.response());
}

TEST(Response, GivesTheRightValueForFaultsSeenInTheField) {
  DigestInput input{.algorithm = Algorithm::md5,
                    .method = "REGISTER",
                    .uri = "sip:example.com",
                    .nonce = "n1",
                    .cnonce = "c1"};
  const auto ha1 = [](Hash hash, std::string_view password) {
    return Ha1(hash, "alice", "example.com", Password(password));
  };
  EXPECT_EQ(compute_response(ha1(Hash::md5, {"\x11\x22\x00\x44\x55\x66\x77\x88", 8}), input)->hex(),
            "bc8f79261a41ab4ad3c0304450114482");
  EXPECT_EQ(compute_rspauth(ha1(Hash::md5, "pw"), input)->hex(),
            "8197386d705fb2ebcbb2353b861bcfdd");
  input.algorithm = Algorithm::sha512_256;
  EXPECT_EQ(compute_response(ha1(Hash::sha512_256, "pw"), input)->hex(),
            "2ae78449fe9d82f52e3eb7f416db5a318192cf7c43242ac83475d50e41eb2013");
  EXPECT_EQ(compute_response(ha1(Hash::sha256, "pw"), input).error().code, Errc::invalid_argument);
}

TEST(Ha1, LeavesNoDigitBehind) {
  alignas(Ha1) std::array<char, sizeof(Ha1)> room{};
  Ha1* ha1 = new (room.data()) Ha1(Hash::sha256, "alice", "example.com", Password("pw"));
  const auto digits = static_cast<std::size_t>(ha1->hex().data() - room.data());
  std::destroy_at(ha1);
  const volatile char* left = &room.at(digits);
  for (std::size_t at = 0; at < 64; ++at) EXPECT_EQ(+left[at], 0) << at;
}

}  // namespace
}  // namespace sipauth
