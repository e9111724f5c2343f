#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// The link and IP layers. Every view points into the frame.
namespace sipauth::trace {

/// A big-endian number of `size` bytes. Those past the end count as absent.
inline std::uint32_t number_at(std::string_view bytes, std::size_t offset, std::size_t size) {
  std::uint32_t number = 0;
  for (std::size_t i = offset; i < offset + size && i < bytes.size(); ++i)
    number = number << 8U | static_cast<unsigned char>(bytes[i]);
  return number;
}

struct Fragment {
  std::string_view id{};
  std::size_t offset = 0;
  bool more = false;
};

struct IpPacket {
  /// 4 or 16 bytes.
  std::string_view source{};
  std::string_view destination{};
  unsigned protocol = 0;
  std::string_view payload{};
  std::optional<Fragment> fragment{};
};

/// `link_type` is one of libpcap's DLT numbers.
bool is_known_link(int link_type);

/// None if the frame holds no IP.
std::optional<IpPacket> ip_packet_of(int link_type, std::string_view frame);

/// Moves past IPv6 extension headers, up to the transport or to a fragment's data.
void skip_extensions(IpPacket& packet);

/// "192.0.2.1:5060" or "[2001:db8::1]:5060".
std::string endpoint_text(std::string_view address, unsigned port);

}  // namespace sipauth::trace
