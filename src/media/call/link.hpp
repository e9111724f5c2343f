#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "media/sdp/transport.hpp"

namespace sipauth::detail {

/// How a connection is secured.
enum class LinkKind : std::uint8_t { plain, dtls, tls };

/// What an offer and its answer say of one connection.
struct LinkTerms {
  LinkKind kind = LinkKind::plain;
  /// Ours.
  media::Setup role = media::Setup::active;
  Endpoint ours{};
  Endpoint theirs{};

  bool operator==(const LinkTerms&) const = default;
};

/// Whether other fingerprints in the peer's SDP count.
enum class PeerKeys : std::uint8_t {
  believed,    ///< They are signed, or the peer signs nothing.
  unbelieved,  ///< Anyone on the path could have put them there.
};

/// One media connection of a call.
struct Link {
  enum class Stage : std::uint8_t {
    waiting,  ///< For a signature on the peer's fingerprints, or for the policy.
    opened,   ///< The application has been told to make it.
    up,       ///< Its certificate has matched, or it is plain.
    closed,   ///< Only a new offer can replace it.
  };
  enum class Consent : std::uint8_t { granted, lost, restarted };

  /// The media descriptions on it. The first one's attributes are the connection's.
  std::vector<std::size_t> streams{};
  LinkTerms terms{};
  Stage stage = Stage::waiting;
  Consent consent = Consent::granted;
  /// While it is opened or up.
  unsigned id = 0;

  [[nodiscard]] bool is_open() const { return stage == Stage::opened || stage == Stage::up; }
  [[nodiscard]] bool is_usable() const { return stage == Stage::up && consent == Consent::granted; }
  /// Whether these terms ask for a new connection in its place (RFC 8842 §3.1, §4).
  [[nodiscard]] bool is_replaced_by(const LinkTerms& next, PeerKeys keys) const;
  /// What it is after an exchange with these terms. `is_new`: whatever they say, it is replaced.
  [[nodiscard]] Link under(LinkTerms next, PeerKeys keys, bool is_new) const;

  bool operator==(const Link&) const = default;
};

LinkKind kind_of(const Sdp& sdp, std::size_t stream);

}  // namespace sipauth::detail
