#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <variant>

#include "sipauth/export.h"
#include "sipauth/result.hpp"
#include "sipauth/secret.hpp"

// Digest AKA (RFC 3310, RFC 4169), in which a SIM gives a new password for each challenge. These
// are the values that both ends use. Every secret is a Password of raw bytes, and so is wiped.
namespace sipauth {

/// An AKA value of the `algorithm` parameter. Later releases may add values.
enum class AkaAlgorithm : std::uint8_t { v1_md5, v2_md5, v2_sha256 };

/// Every AKA algorithm of this release.
SIPAUTH_API std::span<const AkaAlgorithm> all_aka_algorithms() noexcept;
/// The registered spelling, such as "AKAv1-MD5". The text is static and ends in NUL.
SIPAUTH_API std::string_view name(AkaAlgorithm algorithm) noexcept;
/// Reads a name in any letter case.
SIPAUTH_API std::optional<AkaAlgorithm> parse_aka_algorithm(std::string_view text) noexcept;

/// The network's random challenge, RAND.
using AkaRand = std::array<std::uint8_t, 16>;

/// What the nonce carries to the SIM.
struct AkaChallenge {
  AkaRand rand{};
  /// The token by which the SIM knows its network.
  std::array<std::uint8_t, 16> autn{};

  bool operator==(const AkaChallenge&) const = default;
};

/// What the SIM and its network both derive from a RAND.
struct AkaSecrets {
  /// RES, or at the network XRES: 4 to 16 bytes.
  Password res;
  /// The cipher key, 16 bytes.
  Password ck;
  /// The integrity key, 16 bytes.
  Password ik;
};

/// An authentication vector, from an HSS or from Milenage. It is good for one challenge.
struct AkaVector {
  AkaChallenge challenge;
  AkaSecrets secrets;
};

/// The keys for protecting what follows, as with IPsec. Under AKAv1 they are CK and IK. Under AKAv2
/// they are the masked CK' and IK' (RFC 4169 §2.2), which are 32 bytes each with SHA-256.
struct AkaKeys {
  Password ck;
  Password ik;
};

/// The token with which a SIM refuses a sequence number and tells the network its own.
using Auts = std::array<std::uint8_t, 14>;

/// What an HSS, or Milenage::read_auts, needs to learn a SIM's sequence number.
struct AkaResync {
  AkaRand rand{};
  Auts auts{};
};

/// The MAC in AUTN is wrong, so the challenge is not from the SIM's network.
struct WrongMac {};

/// What a SIM makes of a challenge.
using SimReply = std::variant<AkaSecrets, Auts, WrongMac>;

/// Asks a card, a modem or Milenage::sim. An error means that the SIM could not be asked.
using Sim = std::function<Result<SimReply>(const AkaChallenge&)>;

}  // namespace sipauth
