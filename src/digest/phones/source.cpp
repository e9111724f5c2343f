#include "digest/phones/source.hpp"

#include <cstring>

#include "base/ip_address.hpp"

namespace sipauth::detail {

Source::Source(char family, std::uint64_t number) noexcept : bytes_{family} {
  std::memcpy(&bytes_[1], &number, sizeof number);
}

std::optional<Source> Source::parse(std::string_view text) noexcept {
  if (const auto v4 = parse_ipv4(text.substr(0, text.find(':')))) return Source(4, *v4);
  if (text.starts_with('[')) text = text.substr(1, text.find(']') - 1);
  const auto v6 = parse_ipv6(text.substr(0, text.find('%')));
  if (!v6) return std::nullopt;

  const auto number = [&](std::size_t first, std::size_t count) {
    std::uint64_t value = 0;
    for (std::size_t i = first; i < first + count; ++i) value = value << 16U | (*v6)[i];
    return value;
  };
  // As a socket for both families shows an IPv4 address (RFC 4291 §2.5.5.2).
  const bool is_mapped = number(0, 4) == 0 && number(4, 2) == 0xffff;
  return is_mapped ? Source(4, number(6, 2)) : Source(6, number(0, 4));
}

}  // namespace sipauth::detail
