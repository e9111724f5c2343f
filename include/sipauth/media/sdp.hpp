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
/// Which connection a stream runs on.
enum class Connection : std::uint8_t {
  fresh,     ///< "new" (RFC 4145 §5).
  existing,  ///< "existing". It means nothing unless the stream is on TCP.
  /// That of its BUNDLE group: it has port 0 and `a=bundle-only` (RFC 9143). This is only read.
  /// Writing `a=group`, `a=mid` and `a=bundle-only` is for the caller's stack.
  bundle_only,
};

/// As SDP spells it. It is static and ends in NUL.
SIPAUTH_API std::string_view name(Setup setup) noexcept;

/// One `m=` section. What it does not state itself comes from the session level. In a BUNDLE group,
/// the `setup` and fingerprints of the group's first section come before those of the session.
struct MediaDescription {
  std::string media{};
  /// 0 for a stream that is refused or bundle-only.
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

  /// Whether the stream is in use: it has a port, or is bundle-only.
  [[nodiscard]] bool is_live() const noexcept {
    return port != 0 || connection == Connection::bundle_only;
  }
  /// Whether its media is encrypted under a certificate that it names: it has a SHA fingerprint,
  /// and its proto is TLS, DTLS, RTP/SAVP or RTP/SAVPF. Signer, Verifier and Call all go by this.
  [[nodiscard]] SIPAUTH_API bool is_protected() const;

  bool operator==(const MediaDescription&) const = default;
};

struct SessionDescription {
  std::vector<MediaDescription> media{};
  /// Those of both levels, sorted and without repeats. To match a certificate, use a
  /// MediaDescription's.
  Fingerprints all_fingerprints{};
  /// Whether the SDP itself carries keys, which RFC 8862 §3 forbids: in `k=`, `a=crypto` or
  /// `a=key-mgmt`, even as a capability in `a=acap`.
  bool has_key_line = false;
};

/// Takes CRLF or LF. A fingerprint that cannot be read is an error, so that none goes unseen.
/// At most 256 KiB, 256 media descriptions, and 64 fingerprints for each.
SIPAUTH_API Result<SessionDescription> parse_sdp(std::string_view body);

/// The SDP in a message's body, as a view of `body`: all of it if `content_type` is empty or
/// application/sdp, and of a multipart body the one part of that type. It fails if there is none,
/// or more than one. At most 64 parts, nested 4 deep.
SIPAUTH_API Result<std::string_view> sdp_part(std::string_view content_type, std::string_view body);

/// The `m=`, `c=`, `setup`, `connection` and `fingerprint` lines, each ending in CRLF. Without
/// `setup` it offers actpass, which DTLS must. An active TCP endpoint gets port 9.
SIPAUTH_API Result<std::string> write_offer(const MediaDescription& offer);
/// The same for an answer. `media` and `proto` are the offer's unless given, and without `setup` it
/// is active where it may be. It fails if one of those, `port` or `connection` cannot answer the
/// offer. To answer a later offer in a call, set `setup` to Binding::setup(): a change of role
/// needs a new connection (RFC 5763 §6.6).
SIPAUTH_API Result<std::string> write_answer(const MediaDescription& offer,
                                             const MediaDescription& answer);

/// What an offer and its answer come to. The side that connects is the TLS or DTLS client.
enum class Opener : std::uint8_t {
  offerer,
  answerer,
  nobody,  ///< The stream is refused or on hold, or keeps its TCP connection.
};

/// Fails if the answer breaks RFC 4145, is of another media type, or drops a secure proto.
SIPAUTH_API Result<Opener> who_connects(const MediaDescription& offer,
                                        const MediaDescription& answer);

}  // namespace sipauth::media
