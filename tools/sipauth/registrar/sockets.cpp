#include "registrar/sockets.hpp"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <netdb.h>

#include <array>
#include <cstring>

#include "base/owned.hpp"
#include "os/error.hpp"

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

Result<SocketAddress> SocketAddress::resolve(const Address& address) {
  const std::string& host = address.host;
  const std::string name = host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
  addrinfo hints{};
  hints.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  if (const int failure =
          getaddrinfo(name.c_str(), std::to_string(address.port).c_str(), &hints, &found))
    return Error{Errc::unavailable, "cannot find " + host + ": " + gai_strerror(failure)};
  const detail::Owned<addrinfo, freeaddrinfo> addresses(found);
  // Far more phones and servers have IPv4 alone than IPv6 alone.
  for (addrinfo* other = found; other != nullptr && found->ai_family != AF_INET;
       other = other->ai_next) {
    if (other->ai_family == AF_INET) found = other;
  }
  SocketAddress resolved{.size = found->ai_addrlen};
  std::memcpy(&resolved.storage, found->ai_addr, found->ai_addrlen);
  return resolved;
}

std::string SocketAddress::text() const {
  std::array<char, NI_MAXHOST> numeric{};
  if (getnameinfo(get(), size, numeric.data(), numeric.size(), nullptr, 0, NI_NUMERICHOST) != 0)
    return {};
  const std::string name = numeric.data();
  return (storage.ss_family == AF_INET ? name : '[' + name + ']') + ':' + std::to_string(port());
}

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
  const SocketAddress wanted = must(SocketAddress::resolve(local));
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
  const detail::Owned<ifaddrs, freeifaddrs> interfaces(first);
  for (const ifaddrs* at = first; at != nullptr; at = at->ifa_next) {
    if (at->ifa_addr != nullptr && at->ifa_addr->sa_family == address.storage.ss_family)
      hosts.push_back(sip_host_of(at->ifa_addr));
  }
  return hosts;
}

}  // namespace sipauth::tool
