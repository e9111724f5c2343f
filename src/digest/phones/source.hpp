#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace sipauth::detail {

/// Where a request came from: an IPv4 address, or the /64 of an IPv6 address.
class Source {
 public:
  /// Takes an address with or without brackets, a zone and a port.
  static std::optional<Source> parse(std::string_view text) noexcept;

  [[nodiscard]] std::string_view bytes() const noexcept { return {bytes_.data(), bytes_.size()}; }

 private:
  Source(char family, std::uint64_t number) noexcept;

  std::array<char, 9> bytes_;
};

}  // namespace sipauth::detail
