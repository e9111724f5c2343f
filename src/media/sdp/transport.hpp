#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/media/sdp.hpp"

// What SDP says of the connection that each stream runs on.
namespace sipauth::detail {

/// One side of a connection.
struct Endpoint {
  /// Sorted, and without repeats.
  media::Fingerprints fingerprints{};
  /// RFC 8842 §4. It is only compared, so any text will do. Empty if there is none.
  std::string tls_id{};
  /// Empty without ICE.
  std::string ice_ufrag{};
  std::string address{};
  std::uint16_t port = 0;

  bool operator==(const Endpoint&) const = default;
};

struct Transport {
  Endpoint endpoint{};
  /// The place of its BUNDLE group's tagged section, which may be its own.
  std::optional<std::size_t> bundle_tag{};
};

struct Sdp {
  media::SessionDescription description;
  /// One for each media description.
  std::vector<Transport> transports;
};

/// As media::parse_sdp.
Result<Sdp> read_sdp(std::string_view body);

bool runs_on_tcp(const media::MediaDescription& stream);
bool has_secure_proto(const media::MediaDescription& stream);

/// Our part in agreeing on a connection.
struct ConnectionLines {
  media::Setup setup = media::Setup::actpass;
  /// Left empty, none is written.
  std::string tls_id{};
  /// Only for a stream on TCP.
  std::optional<media::Connection> connection{};
};

/// `body`, which read_sdp has taken, with these in place of each media description's own `setup`,
/// `tls-id` and `connection`. One that is given none stays as it is. Every line ends in CRLF.
std::string with_connection_lines(std::string_view body,
                                  std::span<const std::optional<ConnectionLines>> streams);

}  // namespace sipauth::detail
