#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "sipauth/export.h"

namespace sipauth::detail {
struct MediaAccess;
}

namespace sipauth::media {

/// With their registered numbers (RFC 5764 §4.1.2, RFC 7714). Those without a cipher are left out.
enum class SrtpProfile : std::uint16_t {
  aes128_cm_sha1_80 = 1,
  aes128_cm_sha1_32 = 2,
  aead_aes_128_gcm = 7,
  aead_aes_256_gcm = 8,
};

/// OpenSSL's name, such as "SRTP_AES128_CM_SHA1_80". It is static and ends in NUL.
SIPAUTH_API std::string_view name(SrtpProfile profile) noexcept;
SIPAUTH_API std::optional<SrtpProfile> parse_srtp_profile(std::string_view text) noexcept;

/// The master keys and salts of one DTLS association. Copies share them, wiped with the last.
class SIPAUTH_API SrtpKeys {
 public:
  [[nodiscard]] SrtpProfile profile() const noexcept;
  /// Each is the key and then the salt, as libsrtp takes them.
  [[nodiscard]] std::span<const std::uint8_t> sending() const noexcept;
  [[nodiscard]] std::span<const std::uint8_t> receiving() const noexcept;
  /// How many of those bytes are the key.
  [[nodiscard]] std::size_t key_size() const noexcept;

 private:
  friend struct detail::MediaAccess;
  struct State;
  explicit SrtpKeys(std::shared_ptr<const State> state) noexcept;

  std::shared_ptr<const State> state_;
};

}  // namespace sipauth::media
