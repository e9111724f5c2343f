#include "digest/aka/derivation.hpp"

#define CRYPTOPP_ENABLE_NAMESPACE_WEAK 1
#include <cryptopp/hmac.h>
#include <cryptopp/md5.h>
#include <sodium/crypto_auth_hmacsha256.h>

#include <array>

#include "base/wiped.hpp"
#include "digest/aka/tokens.hpp"

namespace sipauth::detail {
namespace {

// The PRF of RFC 4169, which is HMAC with the digest's hash function. Crypto++'s HMAC<SHA256> would
// tie the library to the C++ library that Crypto++ was built for.
Password prf(AkaAlgorithm algorithm, std::string_view key, std::string_view label) {
  std::array<std::uint8_t, crypto_auth_hmacsha256_BYTES> mac{};
  std::size_t size = mac.size();
  if (algorithm == AkaAlgorithm::v2_sha256) {
    crypto_auth_hmacsha256_state state;
    crypto_auth_hmacsha256_init(&state, octets_of(key).data(), key.size());
    crypto_auth_hmacsha256_update(&state, octets_of(label).data(), label.size());
    crypto_auth_hmacsha256_final(&state, mac.data());
    wipe(&state, sizeof state);
  } else {
    CryptoPP::HMAC<CryptoPP::Weak::MD5> hmac(octets_of(key).data(), key.size());
    hmac.CalculateDigest(mac.data(), octets_of(label).data(), label.size());
    size = CryptoPP::Weak::MD5::DIGESTSIZE;
  }
  Password result(chars_of(std::span(mac).first(size)));
  wipe(mac.data(), mac.size());
  return result;
}

}  // namespace

Result<void> check_secrets(const AkaSecrets& secrets) {
  if (secrets.res.bytes().size() < 4 || secrets.res.bytes().size() > 16)
    return Error{Errc::invalid_argument, "RES must be 4 to 16 raw bytes"};
  if (secrets.ck.bytes().size() != 16 || secrets.ik.bytes().size() != 16)
    return Error{Errc::invalid_argument, "CK and IK must be 16 raw bytes each"};
  return {};
}

Password aka_password(AkaAlgorithm algorithm, const AkaSecrets& secrets) {
  if (algorithm == AkaAlgorithm::v1_md5) return secrets.res;
  WipedText key(secrets.res.bytes());
  key.append(secrets.ik.bytes());
  key.append(secrets.ck.bytes());
  return Password(
      to_base64(prf(algorithm, key.view(), "http-digest-akav2-password").bytes()).view());
}

AkaKeys session_keys(AkaAlgorithm algorithm, const AkaSecrets& secrets) {
  if (algorithm == AkaAlgorithm::v1_md5) return {secrets.ck, secrets.ik};
  return {prf(algorithm, secrets.ck.bytes(), "http-digest-akav2-cipherkey"),
          prf(algorithm, secrets.ik.bytes(), "http-digest-akav2-integritykey")};
}

}  // namespace sipauth::detail
