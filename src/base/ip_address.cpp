#include "base/ip_address.hpp"

#include <algorithm>
#include <charconv>

#include "base/ascii.hpp"

namespace sipauth::detail {
namespace {

template <typename Number>
std::optional<Number> whole_number(std::string_view text, int base) {
  Number number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number, base);
  return error == std::errc() && stop == end ? std::optional(number) : std::nullopt;
}

std::optional<std::uint32_t> dotted_quad(std::string_view text) {
  if (std::ranges::count(text, '.') != 3) return std::nullopt;
  std::uint32_t address = 0;
  for (int i = 0; i < 4; ++i) {
    const std::string_view digits = take_until(text, '.');
    const auto byte = whole_number<std::uint8_t>(digits, 10);
    if (!byte || (digits.size() > 1 && digits[0] == '0')) return std::nullopt;
    address = address << 8U | *byte;
  }
  return address;
}

// Reads the groups on one side of "::" into the start of `out`, and tells how many there are.
std::optional<std::size_t> read_groups(std::string_view text, bool ends_address, Ipv6Address& out) {
  if (text.ends_with(':')) return std::nullopt;
  std::size_t count = 0;
  while (!text.empty()) {
    const std::string_view digits = take_until(text, ':');
    const auto group = whole_number<std::uint16_t>(digits, 16);
    const auto quad = ends_address && text.empty() ? dotted_quad(digits) : std::nullopt;
    if (group && digits.size() <= 4 && count < out.size()) {
      out[count++] = *group;
    } else if (quad && count + 2 <= out.size()) {
      out[count++] = static_cast<std::uint16_t>(*quad >> 16U);
      out[count++] = static_cast<std::uint16_t>(*quad);
    } else {
      return std::nullopt;
    }
  }
  return count;
}

}  // namespace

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
