#pragma once

#include <string>
#include <string_view>

#include "sipauth/media/credential.hpp"

// ECDSA on P-256 with SHA-256. A signature is r and s, of 32 bytes each (RFC 7518 §3.4).
namespace sipauth::detail {

inline constexpr std::size_t es256_size = 64;

/// Whether its key is a P-256 one that may sign.
bool suits_es256(const media::Certificate& certificate);

Result<std::string> sign_es256(const media::Credential& credential, std::string_view text);
bool verify_es256(const media::Certificate& certificate, std::string_view text,
                  std::string_view signature);

}  // namespace sipauth::detail
