#include "digest/hash/hmac.hpp"

#include <cryptopp/hmac.h>
#include <cryptopp/sha.h>
#include <sodium/utils.h>

#include <array>
#include <string>

namespace sipauth::detail {
namespace {

// As in functions.hpp: without the inherited AlgorithmProvider, a Crypto++ that was built for
// libstdc++ also serves a build for libc++.
template <typename Function>
struct ForAnyLibrary final : Function {
  [[nodiscard]] std::string AlgorithmProvider() const override { return {}; }
};

template <typename Function>
WipedText hmac_with(std::string_view key, std::string_view text) {
  constexpr std::size_t size = Function::DIGESTSIZE;
  std::array<std::uint8_t, size> mac{};
  CryptoPP::HMAC<ForAnyLibrary<Function>> hmac(reinterpret_cast<const std::uint8_t*>(key.data()),
                                               key.size());
  hmac.CalculateDigest(mac.data(), reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
  std::array<char, sodium_base64_ENCODED_LEN(size, sodium_base64_VARIANT_ORIGINAL)> base64{};
  WipedText result(sodium_bin2base64(base64.data(), base64.size(), mac.data(), mac.size(),
                                     sodium_base64_VARIANT_ORIGINAL));
  wipe(mac.data(), mac.size());
  wipe(base64.data(), base64.size());
  return result;
}

}  // namespace

WipedText hmac_in_base64(Hmac function, std::string_view key, std::string_view text) {
  switch (function) {
    case Hmac::sha1: return hmac_with<CryptoPP::SHA1>(key, text);
    case Hmac::sha256: return hmac_with<CryptoPP::SHA256>(key, text);
    case Hmac::sha384: return hmac_with<CryptoPP::SHA384>(key, text);
    default: return hmac_with<CryptoPP::SHA512>(key, text);
  }
}

}  // namespace sipauth::detail
