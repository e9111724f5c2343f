#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/ascii.hpp"
#include "digest/client/sim_link.hpp"

namespace sipauth::detail {

/// What belongs to a nonce, however often it is issued (RFC 7616 §3.4).
struct NonceUsage {
  NonceUsage(HeaderKind header_kind, const Challenge& challenge, const Digest& drawn)
      : kind(header_kind), realm(challenge.realm), nonce(challenge.nonce), cnonce(drawn) {}

  HeaderKind kind;
  std::string realm;
  std::string nonce;
  /// One for the nonce's whole life, so that both readings of -sess agree.
  Digest cnonce;
  std::uint32_t count = 0;
};

/// Where a request goes. The method is part of that: a SUBSCRIBE for Bob ends at his presence
/// server, and an INVITE with the same Request-URI at his phone. Credentials go ahead only to the
/// same destination, a proxy's too: it may relay another request without removing them.
struct Destination {
  std::string peer{};
  std::string method{};
  std::string uri{};

  [[nodiscard]] bool has_peer(std::string_view other) const {
    return equals_ignore_case(peer, other);
  }
  bool operator==(const Destination& other) const {
    return has_peer(other.peer) && method == other.method && uri == other.uri;
  }
};

/// A challenge that was taken up, and how it is answered (RFC 7616 §3.6).
struct Session {
  HeaderKind kind = HeaderKind::www;
  /// Of the last request that carried it.
  Destination destination{};
  Offered challenge{};
  std::optional<Qop> qop{};
  std::shared_ptr<const HeldAccount> account{};
  std::shared_ptr<NonceUsage> usage{};
  /// With AKA, it stands in for the account's secret.
  std::shared_ptr<const SimAnswer> sim_answer{};

  /// Whether the credentials only carry auts, and prove nothing.
  [[nodiscard]] bool resynchronizes() const { return sim_answer && !sim_answer->keys; }
  [[nodiscard]] bool is_for(HeaderKind other_kind, std::string_view realm) const {
    return kind == other_kind && challenge.realm == realm;
  }
};

}  // namespace sipauth::detail
