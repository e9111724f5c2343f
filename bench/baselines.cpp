#include "baselines.hpp"

#define CRYPTOPP_ENABLE_NAMESPACE_WEAK 1
#include <benchmark/benchmark.h>
#include <cryptopp/md5.h>
#include <cryptopp/sha.h>
#include <sofia-sip/auth_digest.h>
#include <sofia-sip/sip_header.h>

#include <array>
#include <cstring>

#include "base/ascii.hpp"

namespace sipauth::bench {
namespace {

template <typename Function>
bool hash_both(const Sample& sample) {
  for (const std::string* text : {&sample.a2, &sample.keyed}) {
    std::array<std::uint8_t, Function::DIGESTSIZE> output;
    Function().CalculateDigest(output.data(), reinterpret_cast<const std::uint8_t*>(text->data()),
                               text->size());
    benchmark::DoNotOptimize(output);
  }
  return true;
}

template <typename Function>
bool hash_both_kept(const Sample& sample) {
  static Function function;
  for (const std::string* text : {&sample.a2, &sample.keyed}) {
    std::array<std::uint8_t, Function::DIGESTSIZE> output;
    function.CalculateDigest(output.data(), reinterpret_cast<const std::uint8_t*>(text->data()),
                             text->size());
    benchmark::DoNotOptimize(output);
  }
  return true;
}

}  // namespace

Check bare_hashes(Hash hash) {
  if (hash == Hash::md5) return hash_both<CryptoPP::Weak::MD5>;
  // SHA-512/256 costs what SHA-512 does.
  return hash == Hash::sha256 ? hash_both<CryptoPP::SHA256> : hash_both<CryptoPP::SHA512>;
}

Check kept_hashes(Hash hash) {
  if (hash == Hash::md5) return hash_both_kept<CryptoPP::Weak::MD5>;
  return hash == Hash::sha256 ? hash_both_kept<CryptoPP::SHA256> : hash_both_kept<CryptoPP::SHA512>;
}

bool sofia_verifies(const Sample& sample) {
  // Sofia-SIP takes C strings.
  std::array<char, 512> value;
  value.at(detail::trim(sample.credentials()).copy(value.data(), value.size())) = 0;
  su_home_t home{};
  su_home_init(&home);
  const sip_authorization_t* header = sip_authorization_make(&home, value.data());
  auth_response_t credentials{};
  credentials.ar_size = sizeof credentials;
  auth_hexmd5_t expected;
  const bool right =
      header != nullptr && auth_digest_response_get(&home, &credentials, header->au_params) > 0 &&
      auth_digest_response(&credentials, expected, sample.ha1.c_str(), "REGISTER", nullptr, 0) ==
          0 &&
      std::strcmp(expected, credentials.ar_response) == 0;
  su_home_deinit(&home);
  return right;
}

}  // namespace sipauth::bench
