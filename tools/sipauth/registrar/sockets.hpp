#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <cstddef>
#include <string>
#include <vector>

#include "cli/values.hpp"
#include "os/descriptor.hpp"

namespace sipauth::tool {

/// Bytes in a message, on UDP and TCP alike.
inline constexpr std::size_t max_message_size = 65535;

/// An IPv4 or IPv6 address, and a port.
struct SocketAddress {
  /// Looks a name up. Of one with both kinds of address, it takes the IPv4 one.
  static Result<SocketAddress> resolve(const Address& address);

  sockaddr_storage storage{};
  socklen_t size = sizeof storage;

  sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
  [[nodiscard]] const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage); }

  /// "192.0.2.7:5060" or "[fe80::7%eth0]:5060".
  [[nodiscard]] std::string text() const;
  /// As SIP writes it: "192.0.2.7" or "[fe80::7]".
  [[nodiscard]] std::string host() const;
  [[nodiscard]] unsigned port() const;
  void set_port(unsigned port);
};

/// A UDP socket and a listening TCP socket on one port. Neither blocks.
struct ServerSockets {
  /// Port 0 takes a free one. Throws Trouble if it cannot.
  static ServerSockets bind(const Address& local);

  /// The host that is bound, or for a wildcard those of all interfaces.
  [[nodiscard]] std::vector<std::string> hosts() const;

  SocketAddress address;
  detail::Descriptor udp;
  detail::Descriptor tcp;
};

}  // namespace sipauth::tool
