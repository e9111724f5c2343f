#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "trace/trace.hpp"

namespace sipauth::trace {

/// A big-endian number of `size` bytes. Those past the end count as absent.
inline std::uint32_t number_at(std::string_view bytes, std::size_t offset, std::size_t size) {
  std::uint32_t number = 0;
  for (std::size_t i = offset; i < offset + size && i < bytes.size(); ++i)
    number = number << 8U | static_cast<unsigned char>(bytes[i]);
  return number;
}

/// What follows the first `count` bytes, if anything does.
inline std::string_view after(std::string_view bytes, std::size_t count) {
  return bytes.substr(std::min(count, bytes.size()));
}

/// How the layer above has named a payload.
enum class Space {
  // By a number, from one of these registries.
  link_type,
  ether_type,
  ip_protocol,
  /// UDP's payload, which its ports or its first bytes name.
  datagram,
  // No more layers follow these.
  /// One whole message, which may be SIP.
  message,
  /// The next bytes of a connection.
  stream,
  /// The number is a Skip.
  closed,
  /// No row of the table fits.
  unknown,
  /// It is known to carry no SIP of its own.
  other,
};

struct Kind {
  Space space;
  unsigned number = 0;

  bool operator==(const Kind&) const = default;
};

struct Fragment {
  std::string_view id{};
  std::size_t offset = 0;
  bool more = false;
};

/// A frame with some of its layers taken off. Every view points into the frame.
struct Packet {
  Kind kind;
  std::string_view payload{};
  /// The innermost so far: 4 or 16 bytes, or none.
  std::string_view source{};
  std::string_view destination{};
  unsigned source_port = 0;
  unsigned destination_port = 0;
  /// If set, the payload is a part of one of this kind.
  std::optional<Fragment> fragment{};
  /// Whether the capture kept less than UDP says there is.
  bool snapped = false;

  void enter(std::size_t header_size, Kind inner) {
    payload = after(payload, header_size);
    kind = inner;
  }

  void close(Skip cause) { kind = {Space::closed, static_cast<unsigned>(cause)}; }

  [[nodiscard]] std::uint32_t at(std::size_t offset, std::size_t size = 1) const {
    return number_at(payload, offset, size);
  }

  /// As in "192.0.2.1:5060" and "[2001:db8::1]:5060".
  [[nodiscard]] Ends ends() const;
};

}  // namespace sipauth::trace
