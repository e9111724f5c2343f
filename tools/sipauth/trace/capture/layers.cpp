#include "trace/capture/layers.hpp"

#include <netinet/in.h>
#include <pcap/dlt.h>

#include <algorithm>
#include <array>

namespace sipauth::trace {
namespace {

constexpr Kind on_link(unsigned type) { return {Space::link_type, type}; }
constexpr Kind ether(unsigned type) { return {Space::ether_type, type}; }
constexpr Kind over_ip(unsigned protocol) { return {Space::ip_protocol, protocol}; }
constexpr Kind on_port(unsigned port) { return {Space::datagram, port}; }

// Either version: the first byte tells.
constexpr Kind ip_packet = ether(0x0800);
constexpr Kind ethernet_frame = ether(0x6558);
constexpr Kind ppp_frame = ether(0x880b);
constexpr Kind mpls_stack = ether(0x8847);
constexpr Kind erspan_two = ether(0x88be);
constexpr Kind not_known{Space::unknown};
constexpr Kind no_sip{Space::other};

template <std::size_t header_size, Kind inner>
void fixed(Packet& packet) {
  packet.enter(header_size, inner);
}

template <std::size_t header_size, std::size_t type_at>
void typed(Packet& packet) {
  packet.enter(header_size, ether(packet.at(type_at, 2)));
}

template <Skip cause>
void sealed(Packet& packet) {
  packet.close(cause);
}

// RFC 791 §3.1 and RFC 8200 §3. A sender that leaves segmenting to its network card writes a
// length of 0.
void ip(Packet& packet) {
  const std::string_view bytes = packet.payload;
  const std::uint32_t version = packet.at(0) >> 4U;
  const std::size_t header_size = version == 6 ? 40 : std::size_t{packet.at(0) & 15U} * 4;
  if ((version != 4 && version != 6) || header_size < 20 || bytes.size() < header_size)
    return packet.enter(0, not_known);
  if (version == 6) {
    const std::size_t size = packet.at(4, 2);
    packet = {over_ip(packet.at(6)), bytes.substr(40, size == 0 ? bytes.size() : size),
              bytes.substr(8, 16), bytes.substr(24, 16)};
    return;
  }
  const std::size_t size = packet.at(2, 2);
  const std::uint32_t field = packet.at(6, 2);
  packet = {over_ip(packet.at(9)), after(size == 0 ? bytes : bytes.substr(0, size), header_size),
            bytes.substr(12, 4), bytes.substr(16, 4)};
  if ((field & 0x3fffU) != 0) {
    packet.fragment = {bytes.substr(4, 2), std::size_t{field & 0x1fffU} * 8,
                       (field & 0x2000U) != 0};
  }
}

// RFC 8200 §4, and RFC 4302 §2.2 for the unit of an authentication header.
template <std::size_t unit>
void ip_extension(Packet& packet) {
  packet.enter(8 + packet.at(1) * unit, over_ip(packet.at(0)));
}

void ipv6_fragment(Packet& packet) {
  const std::uint32_t field = packet.at(2, 2);
  packet.fragment = {after(packet.payload, 4).substr(0, 4), field & 0xfff8U, (field & 1U) != 0};
  packet.enter(8, over_ip(packet.at(0)));
}

void udp(Packet& packet) {
  packet.source_port = packet.at(0, 2);
  packet.destination_port = packet.at(2, 2);
  packet.snapped = packet.at(4, 2) > packet.payload.size();
  packet.enter(8, {Space::datagram});
}

void sctp(Packet& packet) {
  shows_sip(packet.payload) ? packet.close(Skip::sctp) : packet.enter(0, no_sip);
}

// RFC 1661 §2, where the protocol may be one byte, and RFC 1662 §3.1.
void ppp(Packet& packet) {
  const std::size_t start = packet.at(0, 2) == 0xff03 ? 2 : 0;
  const std::size_t size = (packet.at(start) & 1U) != 0 ? 1 : 2;
  switch (packet.at(start, size)) {
    case 0x21:
    case 0x57: return packet.enter(start + size, ip_packet);
    case 0x281: return packet.enter(start + size, mpls_stack);
    case 0xfd: return packet.close(Skip::vpn);
    default: return packet.enter(0, not_known);
  }
}

// RFC 3032 §2.1. Nothing names the payload: it is IP, or Ethernet with or without a control word
// (RFC 4448).
void mpls(Packet& packet) {
  std::size_t size = 4;
  while (size < packet.payload.size() && (packet.at(size - 2) & 1U) == 0) size += 4;
  const std::uint32_t version = packet.at(size) >> 4U;
  if (version == 4 || version == 6) return packet.enter(size, ip_packet);
  constexpr std::array<std::uint32_t, 5> usual = {0x0800, 0x86dd, 0x8100, 0x88a8, 0x8864};
  const bool is_bare = std::ranges::count(usual, packet.at(size + 12, 2)) != 0;
  packet.enter(is_bare ? size : size + 4, ethernet_frame);
}

// RFC 2890 §2, and RFC 2637 §4.1 for the acknowledgement.
void gre(Packet& packet) {
  constexpr std::uint32_t sequence = 0x1000;
  const std::uint32_t flags = packet.at(0, 2);
  std::size_t size = 4;
  for (const std::uint32_t field : {0xc000U, 0x2000U, sequence, 0x80U})
    size += (flags & field) != 0 ? 4 : 0;
  const Kind inner = ether(packet.at(2, 2));
  // ERSPAN type I has the number of type II, but no sequence number and no header.
  packet.enter(size, inner == erspan_two && (flags & sequence) == 0 ? ethernet_frame : inner);
}

void erspan_three(Packet& packet) {
  const bool holds_ip = (packet.at(10) >> 2U & 31U) == 2;
  packet.enter((packet.at(11) & 1U) != 0 ? 20 : 12, holds_ip ? ip_packet : ethernet_frame);
}

// RFC 7348 §5.
bool is_vxlan(const Packet& packet) { return packet.at(0, 4) == 0x08000000 && packet.at(7) == 0; }

void vxlan_gpe(Packet& packet) { packet.enter(8, packet.at(3) == 3 ? ethernet_frame : ip_packet); }

// RFC 8926 §3.1.
void geneve(Packet& packet) {
  packet.enter(8 + std::size_t{packet.at(0) & 63U} * 4, ether(packet.at(2, 2)));
}

// RFC 2661 §3.1.
void l2tp(Packet& packet) {
  const std::uint32_t flags = packet.at(0, 2);
  if ((flags & 0x800fU) != 2) return packet.enter(0, not_known);
  std::size_t size = 6U + ((flags & 0x4000U) != 0 ? 2U : 0U) + ((flags & 0x800U) != 0 ? 4U : 0U);
  if ((flags & 0x200U) != 0) size += 2 + packet.at(size, 2);
  packet.enter(size, ppp_frame);
}

// Version 1, a frame that was received or sent, and Ethernet.
bool is_tzsp(const Packet& packet) { return (packet.at(0, 4) & ~0x10000U) == 0x01000001; }

void tzsp(Packet& packet) {
  constexpr std::uint32_t padding = 0;
  constexpr std::uint32_t last_tag = 1;
  if (packet.at(2, 2) != 1) return packet.close(Skip::link_type);
  std::size_t at = 4;
  while (at < packet.payload.size() && packet.at(at) != last_tag)
    at += packet.at(at) == padding ? 1 : 2 + packet.at(at + 1);
  packet.enter(at + 1, ethernet_frame);
}

// 3GPP TS 29.281 §5.
bool is_gtp(const Packet& packet) {
  return (packet.at(0, 2) & 0xf8ffU) == 0x30ff && packet.at(2, 2) + 8 == packet.payload.size();
}

void gtp(Packet& packet) {
  if (packet.at(1) != 0xff) return packet.enter(0, not_known);
  std::size_t size = (packet.at(0) & 7U) != 0 ? 12 : 8;
  while ((packet.at(0) & 4U) != 0 && packet.at(size - 1) != 0 && packet.at(size) != 0)
    size += std::size_t{packet.at(size)} * 4;
  packet.enter(size, ip_packet);
}

bool is_hep(const Packet& packet) { return packet.payload.starts_with(hep_magic); }

// Each chunk is a vendor, a type, a length that counts these three, and a value.
void hep(Packet& packet) {
  enum Chunk : std::uint8_t {
    from_ipv4 = 3,
    to_ipv4,
    from_ipv6,
    to_ipv6,
    from_port,
    to_port,
    protocol = 11,
    payload = 15,
    compressed_payload
  };
  Packet inner{not_known, packet.payload};
  bool is_sip = true;
  for (std::string_view rest = after(packet.payload, 6); number_at(rest, 4, 2) >= 6;) {
    const std::size_t size = number_at(rest, 4, 2);
    const std::string_view value = after(rest.substr(0, size), 6);
    switch (number_at(rest, 0, 4)) {
      case from_ipv4:
      case from_ipv6: inner.source = value; break;
      case to_ipv4:
      case to_ipv6: inner.destination = value; break;
      case from_port: inner.source_port = number_at(value, 0, 2); break;
      case to_port: inner.destination_port = number_at(value, 0, 2); break;
      case protocol: is_sip = number_at(value, 0, 1) <= 1; break;
      case compressed_payload: inner.close(Skip::unknown_wrapping); break;
      case payload:
        inner.kind = {Space::message};
        inner.payload = value;
        inner.snapped = size > rest.size();
        break;
      default: break;
    }
    rest = after(rest, size);
  }
  packet = is_sip ? inner : Packet{no_sip};
}

bool is_header_of(std::uint32_t protocol, std::string_view bytes) {
  switch (protocol) {
    case IPPROTO_UDP: return number_at(bytes, 4, 2) == bytes.size();
    case IPPROTO_TCP:
      return number_at(bytes, 12, 1) >= 0x50 && (number_at(bytes, 12, 1) & 15U) == 0;
    case IPPROTO_IPIP:
      return number_at(bytes, 0, 1) >> 4U == 4 && number_at(bytes, 2, 2) <= bytes.size();
    case IPPROTO_IPV6:
      return number_at(bytes, 0, 1) >> 4U == 6 && number_at(bytes, 4, 2) <= bytes.size();
    case IPPROTO_GRE: return (number_at(bytes, 0, 2) & 0x4fffU) == 0;
    default: return false;
  }
}

// Nothing in ESP says that it is not encrypted, or how long its checksum is. So try each length,
// and look for the padding 1, 2, 3 (RFC 4303 §2.4) and a header that fits (RFC 5879 §8).
void esp(Packet& packet) {
  for (const std::size_t checksum : {12U, 16U, 24U, 32U, 0U}) {
    if (packet.payload.size() < 10 + checksum) continue;
    const std::size_t trailer = packet.payload.size() - checksum - 2;
    const std::size_t padding = packet.at(trailer);
    if (padding > trailer - 8) continue;
    std::size_t counted = 0;
    while (counted < padding && packet.at(trailer - padding + counted) == counted + 1) ++counted;
    // AES-GMAC puts an IV in front.
    for (const std::size_t header_size : {8U, 16U}) {
      const std::string_view inner =
          after(packet.payload.substr(0, trailer - padding), header_size);
      if (counted != padding || inner.size() < 8 || !is_header_of(packet.at(trailer + 1), inner))
        continue;
      packet.kind = over_ip(packet.at(trailer + 1));
      packet.payload = inner;
      return;
    }
  }
  packet.close(Skip::ipsec);
}

// RFC 3948 §2: keep-alives and IKE share the port.
void esp_in_udp(Packet& packet) {
  packet.enter(0,
               packet.payload.size() < 8 || packet.at(0, 4) == 0 ? no_sip : over_ip(IPPROTO_ESP));
}

// RFC 6347 §4.1. Plain SIP may have the port too, with its keep-alives.
void dtls(Packet& packet) {
  packet.at(1) == 0xfe ? packet.close(Skip::tls) : packet.enter(0, not_known);
}

// RFC 3320 §7.
void sigcomp(Packet& packet) {
  packet.at(0) >= 0xf8 ? packet.close(Skip::unknown_wrapping) : packet.enter(0, not_known);
}

bool is_wireguard(const Packet& packet) {
  return packet.at(0, 4) == 0x04000000 && packet.payload.size() >= 32;
}

// What Wireshark's "Export PDUs" writes: tags with a length, up to tag 0, and then the PDU.
void exported_pdu(Packet& packet) {
  enum Tag : std::uint8_t {
    dissector = 12,
    from_ipv4 = 20,
    to_ipv4,
    from_ipv6,
    to_ipv6,
    port_type,
    from_port,
    to_port
  };
  constexpr std::uint32_t tcp_port = 2;
  std::string_view name;
  Kind inner{Space::datagram};
  for (std::uint32_t tag = 1; tag != 0;) {
    tag = packet.at(0, 2);
    const std::string_view value = after(packet.payload, 4).substr(0, packet.at(2, 2));
    switch (tag) {
      case dissector: name = value.substr(0, value.find('\0')); break;
      case from_ipv4:
      case from_ipv6: packet.source = value; break;
      case to_ipv4:
      case to_ipv6: packet.destination = value; break;
      case port_type:
        inner = number_at(value, 0, 4) == tcp_port ? Kind{Space::stream} : inner;
        break;
      case from_port: packet.source_port = number_at(value, 0, 4); break;
      case to_port: packet.destination_port = number_at(value, 0, 4); break;
      default: break;
    }
    packet.payload = after(packet.payload, 4 + value.size());
  }
  if (name == "sip") inner = {Space::message};
  if (name == "ip" || name == "ipv6") inner = ip_packet;
  if (name.starts_with("eth")) inner = ethernet_frame;
  packet.kind = inner;
}

struct Layer {
  Kind kind;
  void (*take_off)(Packet&);
  /// For a datagram on another port than the registered one.
  bool (*recognises)(const Packet&) = nullptr;
};

// libpcap renumbers raw IP, and a pcapng has the number of the file format.
constexpr unsigned raw_ip_in_files = 101;

constexpr auto layers = std::to_array<Layer>({
    {on_link(DLT_EN10MB), typed<14, 12>},
    {on_link(DLT_LINUX_SLL), typed<16, 14>},
    {on_link(DLT_LINUX_SLL2), typed<20, 0>},
    {on_link(DLT_NULL), fixed<4, ip_packet>},
    {on_link(DLT_LOOP), fixed<4, ip_packet>},
    {on_link(DLT_RAW), ip},
    {on_link(raw_ip_in_files), ip},
    {on_link(DLT_IPV4), ip},
    {on_link(DLT_IPV6), ip},
    {on_link(DLT_PPP), ppp},
    {on_link(DLT_PPP_SERIAL), ppp},
    {on_link(DLT_PPP_ETHER), fixed<6, ppp_frame>},
    {on_link(DLT_WIRESHARK_UPPER_PDU), exported_pdu},

    {ip_packet, ip},
    {ether(0x86dd), ip},
    {ethernet_frame, typed<14, 12>},
    {ether(0x8100), typed<4, 2>},          // VLAN, IEEE 802.1Q
    {ether(0x88a8), typed<4, 2>},          // VLAN, IEEE 802.1ad
    {ether(0x9100), typed<4, 2>},          // VLAN, its forerunner
    {ether(0x8864), fixed<6, ppp_frame>},  // PPPoE
    {ppp_frame, ppp},
    {mpls_stack, mpls},
    {ether(0x8848), mpls},
    {erspan_two, fixed<8, ethernet_frame>},
    {ether(0x22eb), erspan_three},

    {over_ip(IPPROTO_UDP), udp},
    {over_ip(IPPROTO_HOPOPTS), ip_extension<8>},
    {over_ip(IPPROTO_ROUTING), ip_extension<8>},
    {over_ip(IPPROTO_DSTOPTS), ip_extension<8>},
    {over_ip(IPPROTO_AH), ip_extension<4>},
    {over_ip(IPPROTO_FRAGMENT), ipv6_fragment},
    {over_ip(IPPROTO_IPIP), ip},
    {over_ip(IPPROTO_IPV6), ip},
    {over_ip(IPPROTO_GRE), gre},
    {over_ip(IPPROTO_MPLS), mpls},
    {over_ip(IPPROTO_ESP), esp},
    {over_ip(IPPROTO_SCTP), sctp},
    // An ICMP error quotes a packet that the capture has already shown.
    {over_ip(IPPROTO_ICMP), fixed<0, no_sip>},
    {over_ip(IPPROTO_ICMPV6), fixed<0, no_sip>},

    {on_port(9060), hep, is_hep},
    {on_port(2152), gtp, is_gtp},
    {on_port(37008), tzsp, is_tzsp},
    {on_port(4789), fixed<8, ethernet_frame>, is_vxlan},
    {on_port(8472), fixed<8, ethernet_frame>},  // VXLAN, as Linux has it
    {on_port(4790), vxlan_gpe},
    {on_port(6081), geneve},
    {on_port(1701), l2tp},
    {on_port(4754), gre},
    {on_port(6635), mpls},
    {on_port(4500), esp_in_udp},
    {on_port(5060), sigcomp},
    {on_port(5061), dtls},
    {on_port(1194), sealed<Skip::vpn>},  // OpenVPN
    {on_port(51820), sealed<Skip::vpn>, is_wireguard},
});

const Layer* layer_of(const Packet& packet) {
  if (packet.kind.space != Space::datagram)
    return std::ranges::find(layers, packet.kind, &Layer::kind);
  const Layer* layer = std::ranges::find_if(layers, [&](const Layer& row) {
    return row.recognises != nullptr && row.recognises(packet);
  });
  for (const unsigned port : {packet.destination_port, packet.source_port}) {
    if (layer == layers.end()) layer = std::ranges::find(layers, on_port(port), &Layer::kind);
  }
  return layer;
}

}  // namespace

bool is_known_link(unsigned link_type) {
  return std::ranges::find(layers, on_link(link_type), &Layer::kind) != layers.end();
}

// RFC 792 and RFC 4443 §3.1. "Fragmentation needed" only asks for smaller packets.
std::string_view undelivered_in(Packet packet) {
  const bool is_unreachable =
      (packet.kind == over_ip(IPPROTO_ICMP) && packet.at(0) == 3 && packet.at(1) != 4) ||
      (packet.kind == over_ip(IPPROTO_ICMPV6) && packet.at(0) == 1);
  if (!is_unreachable) return {};
  packet.enter(8, ip_packet);
  ip(packet);
  return packet.kind == over_ip(IPPROTO_UDP) ? after(packet.payload, 8) : std::string_view();
}

void peel(Packet& packet) {
  if (const Layer* layer = layer_of(packet); layer != layers.end()) return layer->take_off(packet);
  packet.kind.space == Space::link_type ? packet.close(Skip::link_type)
                                        : packet.enter(0, not_known);
}

}  // namespace sipauth::trace
