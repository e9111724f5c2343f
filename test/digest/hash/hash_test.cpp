#include "digest/hash/hash.hpp"

#include <gtest/gtest.h>

#include "harness/oracle.hpp"

namespace sipauth {
namespace {

TEST(Hash, Sha512_256MatchesTheNistExamples) {
  EXPECT_EQ(detail::sha512_256({"abc"}).hex(),
            "53048e2681941ef99b2e29b76b4c7dabe4c2d0c634fc6d46e0e2f13107e7af23");
  EXPECT_EQ(detail::sha512_256({"abcdefghbcdefghicdefghijdefghijkefghijklfghijklmghijklmnhijklmnoij"
                                "klmnopjklmnopqklmnopqrlmnopqrsmnopqrstnopqrstu"})
                .hex(),
            "3928e184fb8690f840da3988121d31be65cb9d3ef83ee6146feac861e19b563a");
  EXPECT_EQ(detail::sha512_256({""}).hex(),
            "c672b8d1ef56ed28ab87c3622c5114069bdd3ad7b8f9737498d0c01ecef0967a");
}

TEST(Hash, AgreesWithOpenSslAtEveryLength) {
  for (const Hash hash : all_hashes()) {
    for (std::string text; text.size() < 900; text.push_back(static_cast<char>(text.size()))) {
      const std::string function(name(hash));
      ASSERT_EQ(detail::hasher(hash)({text}).hex(), oracle::hash(function, text));
      ASSERT_EQ(detail::hasher(hash)({text, "", "x"}).hex(), oracle::hash(function, text + "::x"));
    }
  }
}

TEST(Digest, MatchesItsOwnDigitsInEitherCaseAndNothingElse) {
  const std::string hex = "900150983cd24fb0d6963f7d28e17f72";  // RFC 1321 A.5.
  const Digest digest = detail::md5({"abc"});
  for (std::size_t at = 0; at < hex.size(); ++at) {
    for (int byte = 0; byte < 256; ++byte) {
      std::string other = hex;
      other[at] = static_cast<char>(byte);
      ASSERT_EQ(digest.matches(other), std::tolower(byte) == hex[at]);
    }
  }
  EXPECT_FALSE(digest.matches(hex + std::string(32, 0)));
  EXPECT_FALSE(Digest().matches(""));
}

}  // namespace
}  // namespace sipauth
