#pragma once

#include <optional>
#include <string>
#include <string_view>

// The Identity header (RFC 8224 §4).
namespace sipauth::detail {

inline constexpr std::string_view msec = "msec";
inline constexpr std::string_view es256 = "ES256";
inline constexpr std::size_t max_identity_header = 65536;

struct IdentityHeader {
  std::string token{};
  std::string info{};
  std::string algorithm{es256};
  std::optional<std::string> type{};
  /// Null if it is well formed. The type is read even if not, as it decides whether that matters.
  const char* fault = nullptr;
};

IdentityHeader parse_identity_header(std::string_view value);

std::string identity_header_value(std::string_view token, std::string_view info);

}  // namespace sipauth::detail
