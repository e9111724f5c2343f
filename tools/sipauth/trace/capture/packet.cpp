#include "trace/capture/packet.hpp"

#include <arpa/inet.h>

#include <array>
#include <string>

namespace sipauth::trace {
namespace {

std::string endpoint_text(std::string_view address, unsigned port) {
  std::array<char, INET6_ADDRSTRLEN> host{};
  const bool is_ipv6 = address.size() == 16;
  if (!is_ipv6 && address.size() != 4) return "";
  inet_ntop(is_ipv6 ? AF_INET6 : AF_INET, address.data(), host.data(), host.size());
  std::string text = std::string(is_ipv6 ? "[" : "").append(host.data()).append(is_ipv6 ? "]" : "");
  return port == 0 ? text : text.append(":").append(std::to_string(port));
}

}  // namespace

Ends Packet::ends() const {
  return {endpoint_text(source, source_port), endpoint_text(destination, destination_port)};
}

}  // namespace sipauth::trace
