#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/ascii.hpp"
#include "sipauth/answer.hpp"

namespace sipauth::detail {

/// What belongs to a nonce, however often it is issued (RFC 7616 §3.4).
struct NonceUsage {
  HeaderKind kind = HeaderKind::www;
  std::string realm{};
  std::string nonce{};
  /// One for the nonce's whole life, so that both readings of -sess agree.
  std::string cnonce{};
  std::uint32_t count = 0;
};

/// Where a request goes. The method is part of that: a SUBSCRIBE for Bob ends at his presence
/// server, and an INVITE with the same Request-URI at his phone.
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

/// Which requests pass the server that challenged. In any other, a digest would go on to a
/// stranger.
enum class Reach : std::uint8_t {
  /// Those with the same destination (RFC 3261 §22.2).
  destination,
  /// All through the same peer, since it is the outbound proxy (RFC 3261 §22.3).
  peer,
};

/// A challenge that was taken up, and how it is answered (RFC 7616 §3.6).
struct Session {
  HeaderKind kind = HeaderKind::www;
  Destination destination{};
  Reach reach = Reach::destination;
  Challenge challenge{};
  std::optional<Qop> qop{};
  std::shared_ptr<const Account> account{};
  std::shared_ptr<NonceUsage> usage{};

  [[nodiscard]] bool is_for(HeaderKind other_kind, std::string_view realm) const {
    return kind == other_kind && challenge.realm == realm;
  }
  [[nodiscard]] bool reaches(const Destination& other) const {
    return reach == Reach::peer ? destination.has_peer(other.peer) : destination == other;
  }
};

}  // namespace sipauth::detail
