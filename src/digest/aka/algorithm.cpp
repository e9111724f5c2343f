#include "digest/aka/algorithm.hpp"

#include <array>

#include "base/ascii.hpp"

namespace sipauth {

std::span<const AkaAlgorithm> all_aka_algorithms() noexcept {
  static constexpr std::array all = {AkaAlgorithm::v1_md5, AkaAlgorithm::v2_md5,
                                     AkaAlgorithm::v2_sha256};
  return all;
}

std::string_view name(AkaAlgorithm algorithm) noexcept {
  switch (algorithm) {
    case AkaAlgorithm::v1_md5: return "AKAv1-MD5";
    case AkaAlgorithm::v2_md5: return "AKAv2-MD5";
    case AkaAlgorithm::v2_sha256: return "AKAv2-SHA-256";
  }
  return "";
}

std::optional<AkaAlgorithm> parse_aka_algorithm(std::string_view text) noexcept {
  for (const AkaAlgorithm algorithm : all_aka_algorithms()) {
    if (detail::equals_ignore_case(text, name(algorithm))) return algorithm;
  }
  return std::nullopt;
}

// RFC 3310 §3.1: aka-version "-" algorithm-value.
std::optional<AkaAlgorithm> detail::take_aka_algorithm(Parameters& parameters) noexcept {
  const std::string_view text = parameters[Param::algorithm];
  const auto algorithm = parse_aka_algorithm(text);
  if (algorithm) parameters.remove_prefix(Param::algorithm, text.find('-') + 1);
  return algorithm;
}

}  // namespace sipauth
