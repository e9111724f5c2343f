#include "registrar/sockets.hpp"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <netdb.h>

#include <array>
#include <cstring>

#include "base/owned.hpp"
#include "os/error.hpp"
#include "sofia/stack.hpp"

namespace sipauth::tool {
namespace {

std::string sip_host_of(const sockaddr* address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  if (address->sa_family == AF_INET) {
    return inet_ntop(AF_INET, &reinterpret_cast<const sockaddr_in*>(address)->sin_addr, text.data(),
                     text.size());
  }
  inet_ntop(AF_INET6, &reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr, text.data(),
            text.size());
  return std::string("[").append(text.data()).append("]");
}

SocketAddress resolve_local(const Address& local) {
  const std::string& host = local.host;
  const std::string name = host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
  addrinfo hints{};
  hints.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  if (const int failure =
          getaddrinfo(name.c_str(), std::to_string(local.port).c_str(), &hints, &found))
    throw Trouble("cannot bind to " + local.text() + ": " + gai_strerror(failure));
  const Owned<addrinfo, freeaddrinfo> addresses(found);
  // Of a name with both kinds of address, more phones can reach the IPv4 one.
  for (addrinfo* other = found; other != nullptr && found->ai_family != AF_INET;
       other = other->ai_next) {
    if (other->ai_family == AF_INET) found = other;
  }
  SocketAddress address{.size = found->ai_addrlen};
  std::memcpy(&address.storage, found->ai_addr, found->ai_addrlen);
  return address;
}

// Empty on failure. A port of 0 in `address` becomes the one that was given out.
detail::Descriptor bound_socket(SocketAddress& address, int type) {
  const int family = address.storage.ss_family;
  detail::Descriptor made(socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!made) return made;
  const auto set = [&](int level, int option, int value) {
    setsockopt(made.get(), level, option, &value, sizeof value);
  };
  if (family == AF_INET6) set(IPPROTO_IPV6, IPV6_V6ONLY, 1);
  if (type == SOCK_STREAM) {
    set(SOL_SOCKET, SO_REUSEADDR, 1);
    // Or the kernel would let each connection hold megabytes.
    set(SOL_SOCKET, SO_RCVBUF, max_message_size);
    set(SOL_SOCKET, SO_SNDBUF, max_message_size);
  } else if (family == AF_INET6) {
    set(IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
  } else {
    set(IPPROTO_IP, IP_PKTINFO, 1);
  }
  const bool ready = bind(made.get(), address.get(), address.size) == 0 &&
                     getsockname(made.get(), address.get(), &address.size) == 0 &&
                     (type != SOCK_STREAM || listen(made.get(), SOMAXCONN) == 0);
  return ready ? std::move(made) : detail::Descriptor();
}

}  // namespace

std::string SocketAddress::text() const { return numeric_address(get(), size); }

std::string SocketAddress::host() const { return sip_host_of(get()); }

unsigned SocketAddress::port() const {
  return ntohs(storage.ss_family == AF_INET
                   ? reinterpret_cast<const sockaddr_in*>(get())->sin_port
                   : reinterpret_cast<const sockaddr_in6*>(get())->sin6_port);
}

void SocketAddress::set_port(unsigned port) {
  (storage.ss_family == AF_INET ? reinterpret_cast<sockaddr_in*>(get())->sin_port
                                : reinterpret_cast<sockaddr_in6*>(get())->sin6_port) =
      htons(static_cast<std::uint16_t>(port));
}

ServerSockets ServerSockets::bind(const Address& local) {
  const SocketAddress wanted = resolve_local(local);
  // A port that is free for UDP may be taken for TCP.
  for (int tries = local.port == 0 ? 20 : 1; tries > 0; --tries) {
    SocketAddress address = wanted;
    detail::Descriptor udp = bound_socket(address, SOCK_DGRAM);
    if (!udp) break;
    if (detail::Descriptor tcp = bound_socket(address, SOCK_STREAM))
      return {address, std::move(udp), std::move(tcp)};
  }
  throw Trouble(detail::errno_error("cannot bind to " + local.text()).message);
}

std::vector<std::string> ServerSockets::hosts() const {
  std::vector<std::string> hosts(1, address.host());
  ifaddrs* first = nullptr;
  if ((hosts[0] != "0.0.0.0" && hosts[0] != "[::]") || getifaddrs(&first) != 0) return hosts;
  const Owned<ifaddrs, freeifaddrs> interfaces(first);
  for (const ifaddrs* at = first; at != nullptr; at = at->ifa_next) {
    if (at->ifa_addr != nullptr && at->ifa_addr->sa_family == address.storage.ss_family)
      hosts.push_back(sip_host_of(at->ifa_addr));
  }
  return hosts;
}

}  // namespace sipauth::tool
