#include "media/identity/es256.hpp"

#include <openssl/ec.h>

#include <array>

#include "media/openssl.hpp"

namespace sipauth::detail {
namespace {

using OwnedDigest = Owned<EVP_MD_CTX, EVP_MD_CTX_free>;
using OwnedSignature = Owned<ECDSA_SIG, ECDSA_SIG_free>;
/// Room for OpenSSL's form of a signature: two numbers in DER.
using DerSignature = std::array<unsigned char, 80>;

constexpr int number_size = es256_size / 2;

}  // namespace

bool suits_es256(const media::Certificate& certificate) {
  const ErrorScope errors;
  X509* x509 = MediaAccess::x509(certificate);
  const EVP_PKEY* key = X509_get0_pubkey(x509);
  std::array<char, 32> group{};
  return key != nullptr && EVP_PKEY_get_group_name(key, group.data(), group.size(), nullptr) == 1 &&
         std::string_view(group.data()) == SN_X9_62_prime256v1 &&
         (X509_get_key_usage(x509) & KU_DIGITAL_SIGNATURE) != 0;
}

Result<std::string> sign_es256(const media::Credential& credential, std::string_view text) {
  const ErrorScope errors;
  const OwnedDigest context(allocated(EVP_MD_CTX_new()));
  DerSignature der{};
  std::size_t size = der.size();
  if (EVP_DigestSignInit(context.get(), nullptr, EVP_sha256(), nullptr,
                         MediaAccess::key(credential)) != 1 ||
      EVP_DigestSign(context.get(), der.data(), &size, unsigned_bytes(text), text.size()) != 1) {
    return openssl_error(Errc::unavailable, "cannot sign");
  }
  const unsigned char* at = der.data();
  const OwnedSignature numbers(allocated(d2i_ECDSA_SIG(nullptr, &at, static_cast<long>(size))));
  std::array<unsigned char, es256_size> raw{};
  BN_bn2binpad(ECDSA_SIG_get0_r(numbers.get()), raw.data(), number_size);
  BN_bn2binpad(ECDSA_SIG_get0_s(numbers.get()), &raw[number_size], number_size);
  return std::string(raw.begin(), raw.end());
}

bool verify_es256(const media::Certificate& certificate, std::string_view text,
                  std::string_view signature) {
  if (signature.size() != es256_size) return false;
  const ErrorScope errors;
  const OwnedSignature numbers(allocated(ECDSA_SIG_new()));
  Owned<BIGNUM, BN_free> r(allocated(BN_bin2bn(unsigned_bytes(signature), number_size, nullptr)));
  Owned<BIGNUM, BN_free> s(
      allocated(BN_bin2bn(unsigned_bytes(signature) + number_size, number_size, nullptr)));
  ECDSA_SIG_set0(numbers.get(), r.release(), s.release());
  DerSignature der{};
  unsigned char* end = der.data();
  const int size = i2d_ECDSA_SIG(numbers.get(), &end);
  const OwnedDigest context(allocated(EVP_MD_CTX_new()));
  return size > 0 &&
         EVP_DigestVerifyInit(context.get(), nullptr, EVP_sha256(), nullptr,
                              X509_get0_pubkey(MediaAccess::x509(certificate))) == 1 &&
         EVP_DigestVerify(context.get(), der.data(), static_cast<std::size_t>(size),
                          unsigned_bytes(text), text.size()) == 1;
}

}  // namespace sipauth::detail
