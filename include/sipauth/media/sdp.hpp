#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/media/fingerprint.hpp"

// The parts of SDP that secure a connection. Codecs and the rest are for the caller's stack.
namespace sipauth::media {

/// RFC 4145 §4.
enum class Setup : std::uint8_t { active, passive, actpass, holdconn };
/// RFC 4145 §5: "new" or "existing".
enum class Connection : std::uint8_t { fresh, existing };

/// As SDP spells it. It is static and ends in NUL.
SIPAUTH_API std::string_view name(Setup setup) noexcept;

/// One `m=` section. What it does not state itself comes from the session level.
struct MediaDescription {
  std::string media{};
  /// 0 for a stream that is refused.
  std::uint16_t port = 0;
  /// For DTLS-SRTP it is "UDP/TLS/RTP/SAVP". Left empty, an offer has "TCP/TLS".
  std::string proto{};
  /// With a space between each two.
  std::string formats{};
  /// Of the `c=` line: an IP address or a DNS name.
  std::string address{};
  std::optional<Setup> setup{};
  Connection connection = Connection::fresh;
  Fingerprints fingerprints{};

  bool operator==(const MediaDescription&) const = default;
};

struct SessionDescription {
  std::vector<MediaDescription> media{};
  /// Those of both levels, sorted and without repeats. To match a certificate, use a
  /// MediaDescription's.
  Fingerprints all_fingerprints{};
  /// Whether there is a `k=` line, which RFC 8862 §3 forbids.
  bool has_key_line = false;
};

/// Takes CRLF or LF. A fingerprint that cannot be read is an error, so that none goes unseen.
/// At most 256 KiB, 256 media descriptions, and 64 fingerprints for each.
SIPAUTH_API Result<SessionDescription> parse_sdp(std::string_view body);

/// The `m=`, `c=`, `setup`, `connection` and `fingerprint` lines, each ending in CRLF. Without
/// `setup` it offers actpass, which DTLS must. An active TCP endpoint gets port 9.
SIPAUTH_API Result<std::string> write_offer(const MediaDescription& offer);
/// The same for an answer. `media` and `proto` are the offer's unless given, and without `setup` it
/// is active where it may be. It fails if one of those, `port` or `connection` cannot answer the
/// offer.
SIPAUTH_API Result<std::string> write_answer(const MediaDescription& offer,
                                             const MediaDescription& answer);

/// What an offer and its answer come to. The side that connects is the TLS or DTLS client.
enum class Opener : std::uint8_t {
  offerer,
  answerer,
  nobody,  ///< The stream is refused or on hold, or keeps its connection.
};

/// Fails if the answer breaks RFC 4145.
SIPAUTH_API Result<Opener> who_connects(const MediaDescription& offer,
                                        const MediaDescription& answer);

}  // namespace sipauth::media
