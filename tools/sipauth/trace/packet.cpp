#include "trace/packet.hpp"

#include <arpa/inet.h>
#include <pcap/dlt.h>

#include <algorithm>
#include <array>

namespace sipauth::trace {
namespace {

struct Link {
  int type;
  std::size_t header_size;
  /// Where the EtherType is. Without one, the IP version tells.
  std::optional<std::size_t> ether_type_at;
};

constexpr std::array<Link, 8> links = {{{DLT_EN10MB, 14, 12},
                                        {DLT_LINUX_SLL, 16, 14},
                                        {DLT_LINUX_SLL2, 20, 0},
                                        {DLT_NULL, 4, {}},
                                        {DLT_LOOP, 4, {}},
                                        {DLT_RAW, 0, {}},
                                        {DLT_IPV4, 0, {}},
                                        {DLT_IPV6, 0, {}}}};

std::string_view after(std::string_view bytes, std::size_t count) {
  return bytes.substr(std::min(count, bytes.size()));
}

std::optional<IpPacket> ipv4_packet(std::string_view bytes) {
  const std::size_t header_size = std::size_t{number_at(bytes, 0, 1) & 15U} * 4;
  if (header_size < 20 || bytes.size() < header_size) return std::nullopt;
  // A sender that leaves segmenting to its network card writes a length of 0.
  const std::size_t size = number_at(bytes, 2, 2);
  IpPacket packet{bytes.substr(12, 4), bytes.substr(16, 4), number_at(bytes, 9, 1),
                  after(size == 0 ? bytes : bytes.substr(0, size), header_size)};
  const std::uint32_t field = number_at(bytes, 6, 2);
  if ((field & 0x3fffU) != 0) {
    packet.fragment = {bytes.substr(4, 2), std::size_t{field & 0x1fffU} * 8,
                       (field & 0x2000U) != 0};
  }
  return packet;
}

std::optional<IpPacket> ipv6_packet(std::string_view bytes) {
  if (bytes.size() < 40) return std::nullopt;
  const std::size_t size = number_at(bytes, 4, 2);
  IpPacket packet{bytes.substr(8, 16), bytes.substr(24, 16), number_at(bytes, 6, 1),
                  bytes.substr(40, size == 0 ? bytes.size() : size)};
  skip_extensions(packet);
  return packet;
}

}  // namespace

bool is_known_link(int link_type) { return std::ranges::count(links, link_type, &Link::type) != 0; }

std::optional<IpPacket> ip_packet_of(int link_type, std::string_view frame) {
  const auto* link = std::ranges::find(links, link_type, &Link::type);
  if (link == links.end()) return std::nullopt;
  std::string_view rest = after(frame, link->header_size);
  if (link->ether_type_at) {
    std::uint32_t type = number_at(frame, *link->ether_type_at, 2);
    // VLAN tags: IEEE 802.1Q, 802.1ad, and the latter's forerunner.
    for (; type == 0x8100 || type == 0x88a8 || type == 0x9100; rest = after(rest, 4))
      type = number_at(rest, 2, 2);
    if (type != 0x0800 && type != 0x86dd) return std::nullopt;
  }
  const std::uint32_t version = number_at(rest, 0, 1) >> 4U;
  if (version == 4) return ipv4_packet(rest);
  return version == 6 ? ipv6_packet(rest) : std::nullopt;
}

// RFC 8200 §4, and RFC 4302 §2.2 for the length of an authentication header.
void skip_extensions(IpPacket& packet) {
  while (packet.payload.size() >= 8 && !packet.fragment) {
    const std::string_view header = packet.payload;
    std::size_t size = 8;
    switch (packet.protocol) {
      case IPPROTO_HOPOPTS:
      case IPPROTO_ROUTING:
      case IPPROTO_DSTOPTS: size += std::size_t{number_at(header, 1, 1)} * 8; break;
      case IPPROTO_AH: size += std::size_t{number_at(header, 1, 1)} * 4; break;
      case IPPROTO_FRAGMENT:
        packet.fragment = {header.substr(4, 4), number_at(header, 2, 2) & 0xfff8U,
                           (number_at(header, 2, 2) & 1U) != 0};
        break;
      default: return;
    }
    packet.protocol = number_at(header, 0, 1);
    packet.payload = after(header, size);
  }
}

std::string endpoint_text(std::string_view address, unsigned port) {
  std::array<char, INET6_ADDRSTRLEN> host{};
  const bool is_ipv6 = address.size() == 16;
  inet_ntop(is_ipv6 ? AF_INET6 : AF_INET, address.data(), host.data(), host.size());
  return std::string(is_ipv6 ? "[" : "")
      .append(host.data())
      .append(is_ipv6 ? "]:" : ":")
      .append(std::to_string(port));
}

}  // namespace sipauth::trace
