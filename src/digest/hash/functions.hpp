#pragma once

#define CRYPTOPP_ENABLE_NAMESPACE_WEAK 1
#include <cryptopp/md5.h>
#include <cryptopp/sha.h>

#include <algorithm>
#include <array>
#include <string>

#include "digest/hash/joined.hpp"

namespace sipauth::detail {

/// SHA-512/256 is SHA-512 from other initial values, cut to 256 bits (FIPS 180-4 §5.3.6.2, §6.7).
class Sha512With256State final : public CryptoPP::SHA512 {
 public:
  Sha512With256State() { Init(); }

 private:
  // Nothing asks for this. It is the one inherited function whose symbol depends on the C++
  // library, so with it a Crypto++ that was built for libstdc++ also serves a build for libc++.
  [[nodiscard]] std::string AlgorithmProvider() const override { return {}; }

  void Init() override {
    constexpr std::array<CryptoPP::word64, 8> initial = {
        0x22312194fc2bf72c, 0x9f555fa3c84c64c2, 0x2393b86b6f53b151, 0x963877195940eabd,
        0x96283ee2a88effe3, 0xbe5e1e2553863992, 0x2b0199fc2c85b8aa, 0x0eb72ddc81c52ca2};
    std::ranges::copy(initial, StateBuf());
  }
};

using Md5 = Joiner<CryptoPP::Weak::MD5>;
using Sha256 = Joiner<CryptoPP::SHA256>;
using Sha512_256 = Joiner<Sha512With256State, 32>;

/// Gives `work` something that hashes as `hash` does. For our own functions that is one object for
/// all of its hashes, since setting one up and wiping it is a large part of a short hash.
template <typename Work>
Digest with_one_object(Hasher hash, const Work& work) {
  if (hash == sha256) return work(Sha256());
  if (hash == md5) return work(Md5());
  if (hash == sha512_256) return work(Sha512_256());
  return work(hash);
}

}  // namespace sipauth::detail
