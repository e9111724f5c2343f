#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/wiped.hpp"
#include "sipauth/aka.hpp"

// AKA's bytes as a header spells them.
namespace sipauth::detail {

inline std::span<const std::uint8_t> octets_of(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}
inline std::string_view chars_of(std::span<const std::uint8_t> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

WipedText to_base64(std::string_view bytes);
WipedText to_hex(std::string_view bytes);

/// RAND and AUTN in base64 (RFC 3310 §3.2).
std::string to_nonce(const AkaChallenge& challenge);
/// None unless the nonce starts with 32 bytes in base64. What follows them is the server's.
std::optional<AkaChallenge> parse_aka_nonce(std::string_view nonce);

/// The value of the `auts` parameter (RFC 3310 §3.4), with or without its padding.
std::optional<Auts> parse_auts(std::string_view text);

}  // namespace sipauth::detail
