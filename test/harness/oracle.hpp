#pragma once

#include <openssl/evp.h>

#include <array>
#include <string>

// RFC 7616 once more, on OpenSSL and with none of sipauth's code, for expected values.
namespace oracle {

inline std::string hash(const std::string& algorithm, const std::string& text) {
  const EVP_MD* function = EVP_md5();
  if (algorithm.starts_with("SHA-256")) function = EVP_sha256();
  if (algorithm.starts_with("SHA-512-256")) function = EVP_sha512_256();
  std::array<unsigned char, EVP_MAX_MD_SIZE> bytes{};
  unsigned size = 0;
  EVP_Digest(text.data(), text.size(), bytes.data(), &size, function, nullptr);
  std::string hex;
  for (unsigned i = 0; i < size; ++i) {
    hex += {"0123456789abcdef"[bytes[i] / 16], "0123456789abcdef"[bytes[i] % 16]};
  }
  return hex;
}

struct Answer {
  std::string algorithm = "SHA-256";
  std::string user = "alice";
  std::string realm = "example.com";
  std::string password = "pw";
  std::string method = "REGISTER";
  std::string uri = "sip:example.com";
  std::string nonce{};
  std::string nc = "00000001";
  std::string cnonce = "c1";
  std::string qop = "auth";
  std::string body{};

  [[nodiscard]] std::string response() const {
    const auto h = [&](const std::string& text) { return hash(algorithm, text); };
    std::string ha1 = h(user + ':' + realm + ':' + password);
    if (algorithm.ends_with("-sess")) ha1 = h(ha1 + ':' + nonce + ':' + cnonce);
    const std::string ha2 = h(method + ':' + uri + (qop == "auth-int" ? ':' + h(body) : ""));
    return h(ha1 + ':' + nonce + ':' + (qop.empty() ? "" : nc + ':' + cnonce + ':' + qop + ':') +
             ha2);
  }

  [[nodiscard]] std::string header() const {
    return "Digest username=\"" + user + "\", realm=\"" + realm + "\", nonce=\"" + nonce +
           "\", uri=\"" + uri + "\", response=\"" + response() + "\", algorithm=" + algorithm +
           (qop.empty() ? "" : ", cnonce=\"" + cnonce + "\", nc=" + nc + ", qop=" + qop);
  }
};

}  // namespace oracle
