#include "digest/client/cnonce.hpp"

#include <sodium/crypto_shorthash_siphash24.h>

#include <chrono>
#include <optional>
#include <span>

#include "base/wiped.hpp"
#include "os/random.hpp"
#include "sipauth/digest.hpp"

#ifdef __x86_64__
#include <cryptopp/cpu.h>
#include <cryptopp/rdrand.h>
#endif

namespace sipauth::detail {
namespace {

using CnonceBytes = std::array<std::uint8_t, crypto_shorthash_siphashx24_BYTES>;

std::string cnonce_text(const CnonceBytes& bytes) {
  return std::string(Digest(std::span(bytes)).hex());
}

std::optional<std::uint64_t> word_from_processor() {
#ifdef __x86_64__
  if (CryptoPP::HasRDRAND()) {
    std::uint64_t word = 0;
    CryptoPP::RDRAND().GenerateBlock(reinterpret_cast<std::uint8_t*>(&word), sizeof word);
    return word;
  }
#endif
  return std::nullopt;
}

}  // namespace

std::string random_cnonce(const Random& random) {
  CnonceBytes bytes{};
  fill_random(random, std::as_writable_bytes(std::span(bytes)));
  return cnonce_text(bytes);
}

Cnonces::~Cnonces() { wipe(key_.data(), key_.size()); }

std::string Cnonces::next(const Random& random) {
  const auto word = random ? std::nullopt : word_from_processor();
  if (!word) return random_cnonce(random);
  if (count_ == 0) fill_random({}, std::as_writable_bytes(std::span(key_)));

  const auto time = std::chrono::steady_clock::now().time_since_epoch().count();
  const std::array<std::uint64_t, 3> input = {++count_, static_cast<std::uint64_t>(time), *word};
  CnonceBytes bytes{};
  crypto_shorthash_siphashx24(bytes.data(), reinterpret_cast<const std::uint8_t*>(input.data()),
                              sizeof input, key_.data());
  return cnonce_text(bytes);
}

}  // namespace sipauth::detail
