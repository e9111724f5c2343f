#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "base/wiped.hpp"
#include "digest/server/offer.hpp"
#include "sipauth/environment.hpp"
#include "sipauth/header.hpp"
#include "sipauth/keys.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::detail {

inline constexpr std::size_t nonce_text_size = 64;

using NonceText = std::array<char, nonce_text_size>;
using Mac = std::array<std::uint8_t, 16>;

/// What a nonce says.
struct NonceFields {
  Offer offer{};
  /// The end of its life, not the start, so that nodes with different lifetimes agree on how long
  /// a shared store must remember it.
  Time expires{};
  Ticket ticket{};
  /// Sets apart nonces that are otherwise the same.
  std::uint64_t unique = 0;
};

/// A nonce whose MAC was right.
struct OpenedNonce {
  NonceFields fields{};
  Mac mac{};
  /// Which of the signer's keys made it.
  std::size_t key = 0;
};

/// Makes and checks the nonces of one realm and header kind. A nonce is 48 bytes in base64url:
/// four big-endian words and their 128-bit SipHash.
///
///     version:4  qops:2  key id:6  algorithms:8  expiry in ms:44 | generation | serial | unique
///
/// The MAC covers realm and kind through its key, which is derived from them and the ring's key.
class NonceSigner {
 public:
  /// The ring must not be empty.
  NonceSigner(const KeyRing& ring, std::string_view realm, HeaderKind kind);

  [[nodiscard]] NonceText sign(const NonceFields& fields, std::string_view binding) const;
  /// Fills `out` in place, as copying it out of an optional took as long as the MAC.
  [[nodiscard]] bool open(std::string_view nonce, std::string_view binding,
                          OpenedNonce& out) const noexcept;

  /// NonceUse::tag. It is keyed so that nobody can look for two requests with one tag, and by the
  /// nonce's own key so that all nodes agree on it during a rotation.
  [[nodiscard]] std::uint64_t tag(const OpenedNonce& nonce, std::uint32_t nonce_count,
                                  std::string_view request) const noexcept;

 private:
  using SipKey = std::array<std::uint8_t, 16>;
  struct DerivedKeys {
    SipKey nonce;
    SipKey text;
    SipKey tag;
    std::uint8_t id;
  };

  static Mac mac_of(const DerivedKeys& keys, const std::uint8_t* fields, std::string_view binding);

  std::vector<DerivedKeys, WipingAllocator<DerivedKeys>> keys_;
};

}  // namespace sipauth::detail
