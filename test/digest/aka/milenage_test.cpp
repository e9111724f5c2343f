#include <gtest/gtest.h>

#include <cstring>

#include "digest/aka/milenage_run.hpp"
#include "digest/aka/tokens.hpp"
#include "vectors.hpp"

namespace sipauth {
namespace {

Random gives_rand(const AkaRand& rand) {
  return [rand](std::span<std::byte> out) { std::memcpy(out.data(), rand.data(), out.size()); };
}

TEST(Milenage, GivesThePublishedTestSetsFromOpAndFromOpc) {
  const auto sets = milenage_sets();
  ASSERT_GE(sets.size(), 6U);
  for (const TestVector& set : sets) {
    const auto rand = set.array<AkaRand>("rand");
    const auto amf = static_cast<std::uint16_t>(set.number("amf"));
    const Sqn sqn = set.number("sqn");
    for (const Milenage& keys :
         {set.keys(), *Milenage::from_op(set.secret("k"), set.secret("op"))}) {
      const AkaVector made = *keys.make_vector(sqn, amf, gives_rand(rand));
      EXPECT_EQ(made.challenge, set.vector().challenge);
      EXPECT_EQ(detail::to_nonce(made.challenge), set["nonce"]);
      EXPECT_EQ(hex_of(made.secrets.res), set["res"]);
      EXPECT_EQ(hex_of(made.secrets.ck), set["ck"]);
      EXPECT_EQ(hex_of(made.secrets.ik), set["ik"]);
      const Auts with_amf = detail::MilenageRun(keys, rand).make_auts(sqn, amf);
      EXPECT_EQ(detail::chars_of(with_amf).substr(6), unhex(set["mac_s"]));
    }
  }
}

TEST(Milenage, AutsHasAnAmfOfZeroAndTheKeyOfF5Star) {
  for (const TestVector& set : milenage_sets()) {
    const AkaChallenge challenge = set.vector().challenge;
    const auto auts = set.array<Auts>("auts_for_this_sqn");
    EXPECT_EQ(std::get<Auts>(*set.keys().sim(set.number("sqn"), {})(challenge)), auts);
    EXPECT_EQ(set.keys().read_auts(challenge.rand, auts), set.number("sqn"));
    for (std::size_t i = 0; i < auts.size(); ++i) {
      Auts changed = auts;
      changed[i] ^= 1U;
      EXPECT_FALSE(set.keys().read_auts(challenge.rand, changed));
    }
  }
}

TEST(Milenage, TheSimTakesAmfFromAutnAndAcceptsAnSqnOnce) {
  const Milenage keys = aka_exchange("v1").keys();
  const Sim sim = keys.sim(0, {});
  Sqn sqn = 0;
  for (const unsigned amf : {0x0000U, 0x8000U, 0xffffU}) {
    const AkaVector made = *keys.make_vector(++sqn, static_cast<std::uint16_t>(amf));
    EXPECT_EQ(hex_of(std::get<AkaSecrets>(*sim(made.challenge)).res), hex_of(made.secrets.res));
    EXPECT_EQ(keys.read_auts(made.challenge.rand, std::get<Auts>(*Sim(sim)(made.challenge))), sqn);
  }
}

TEST(Milenage, AWrongMacGetsNoResAndNoAutsAndLeavesTheSqn) {
  const TestVector v = aka_exchange("v1");
  std::vector<Sqn> saved;
  const Sim sim = v.keys().sim(0, [&](Sqn sqn) {
    saved.push_back(sqn);
    return Result<void>();
  });
  for (std::size_t i = 0; i < 16; ++i) {
    AkaChallenge forged = v.vector().challenge;
    forged.autn[i] ^= 1U;
    EXPECT_TRUE(std::holds_alternative<WrongMac>(*sim(forged)));
  }
  EXPECT_TRUE(saved.empty());
  EXPECT_TRUE(std::holds_alternative<AkaSecrets>(*sim(v.vector().challenge)));
  EXPECT_EQ(saved, std::vector{v.number("sqn")});
}

TEST(Milenage, AnSqnThatCannotBeSavedIsNotAccepted) {
  const TestVector v = aka_exchange("v1");
  Result<void> disk = Error{Errc::io, "the disk is full"};
  const Sim sim = v.keys().sim(0, [&](Sqn) { return disk; });
  EXPECT_EQ(sim(v.vector().challenge).error().message, "the disk is full");
  disk = {};
  EXPECT_TRUE(std::holds_alternative<AkaSecrets>(*sim(v.vector().challenge)));
}

TEST(Milenage, AKeyOfTheWrongLengthOrAnSqnOfTooManyBitsIsRefused) {
  const Password right(std::string(16, 'k'));
  for (const std::size_t size : {0U, 15U, 17U, 32U}) {
    const Password wrong(std::string(size, 'k'));
    EXPECT_FALSE(Milenage::from_opc(wrong, right));
    EXPECT_FALSE(Milenage::from_opc(right, wrong));
    EXPECT_FALSE(Milenage::from_op(wrong, right));
    EXPECT_FALSE(Milenage::from_op(right, wrong));
  }
  const Milenage keys = *Milenage::from_opc(right, right);
  EXPECT_FALSE(keys.make_vector(Sqn{1} << 48U));
  EXPECT_FALSE(keys.sim(Sqn{1} << 48U, {})(keys.make_vector((Sqn{1} << 48U) - 1)->challenge));
}

}  // namespace
}  // namespace sipauth
