#include "trace/capture/packet.hpp"

#include <arpa/inet.h>

#include <array>
#include <charconv>
#include <string>

namespace sipauth::trace {
namespace {

// inet_ntop would do, but goes through sprintf.
std::string ipv4_text(std::string_view address) {
  std::array<char, INET_ADDRSTRLEN> text{};
  char* end = text.data();
  for (const char byte : address) {
    end = std::to_chars(end, end + 3, static_cast<unsigned char>(byte)).ptr;
    *end++ = '.';
  }
  return {text.data(), end - 1};
}

std::string ipv6_text(std::string_view address) {
  std::array<char, INET6_ADDRSTRLEN> host{};
  inet_ntop(AF_INET6, address.data(), host.data(), host.size());
  return std::string("[").append(host.data()).append("]");
}

std::string endpoint_text(std::string_view address, unsigned port) {
  if (address.size() != 4 && address.size() != 16) return "";
  std::string text = address.size() == 4 ? ipv4_text(address) : ipv6_text(address);
  if (port != 0) text.append(":").append(std::to_string(port));
  return text;
}

}  // namespace

Ends Packet::ends() const {
  return {endpoint_text(source, source_port), endpoint_text(destination, destination_port)};
}

}  // namespace sipauth::trace
