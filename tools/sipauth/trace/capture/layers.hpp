#pragma once

#include "trace/capture/packet.hpp"

// The links, tunnels and other wrappings that need no memory of earlier packets.
namespace sipauth::trace {

bool is_known_link(unsigned link_type);

/// Takes off one layer, or sets the kind to Space::unknown.
void peel(Packet& packet);

/// The start of the UDP payload that an ICMP "unreachable" quotes. Empty for any other packet.
std::string_view undelivered_in(Packet packet);

inline constexpr std::string_view hep_magic = "HEP3";

}  // namespace sipauth::trace
