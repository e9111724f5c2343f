#include "base/ip_address.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/number.hpp"

namespace sipauth::detail {
namespace {

// Reads the groups on one side of "::" into the start of `out`, and tells how many there are.
std::optional<std::size_t> read_groups(std::string_view text, bool ends_address, Ipv6Address& out) {
  if (text.ends_with(':')) return std::nullopt;
  std::size_t count = 0;
  while (!text.empty()) {
    const std::string_view digits = take_until(text, ':');
    const auto group = whole_number<std::uint16_t>(digits, 16);
    if (group && digits.size() <= 4 && count < out.size()) {
      out[count++] = *group;
      continue;
    }
    const auto quad = parse_ipv4(digits);
    if (!quad || !ends_address || !text.empty() || count + 2 > out.size()) return std::nullopt;
    out[count++] = static_cast<std::uint16_t>(*quad >> 16U);
    out[count++] = static_cast<std::uint16_t>(*quad);
  }
  return count;
}

}  // namespace

std::optional<std::uint32_t> parse_ipv4(std::string_view text) noexcept {
  std::uint32_t address = 0;
  std::size_t at = 0;
  for (int part = 0; part < 4; ++part) {
    if (part > 0 && (at == text.size() || text[at++] != '.')) return std::nullopt;
    const std::size_t first = at;
    std::uint32_t byte = 0;
    for (; at < text.size() && at < first + 3 && text[at] >= '0' && text[at] <= '9'; ++at)
      byte = byte * 10 + static_cast<std::uint32_t>(text[at] - '0');
    if (at == first || byte > 255 || (at > first + 1 && text[first] == '0')) return std::nullopt;
    address = address << 8U | byte;
  }
  return at == text.size() ? std::optional(address) : std::nullopt;
}

std::optional<Ipv6Address> parse_ipv6(std::string_view text) noexcept {
  Ipv6Address address{};
  const std::size_t gap = text.find("::");
  const auto before = read_groups(text.substr(0, gap), gap == npos, address);
  if (gap == npos) return before == address.size() ? std::optional(address) : std::nullopt;

  Ipv6Address tail{};
  const auto after = read_groups(text.substr(gap + 2), true, tail);
  if (!before || !after || *before + *after >= address.size()) return std::nullopt;
  std::copy_n(tail.begin(), *after, address.end() - *after);
  return address;
}

}  // namespace sipauth::detail
