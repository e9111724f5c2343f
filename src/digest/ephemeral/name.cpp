#include "digest/ephemeral/name.hpp"

#include "base/ascii.hpp"
#include "base/number.hpp"

namespace sipauth::detail {

std::optional<EphemeralName> EphemeralName::parse(std::string_view name) noexcept {
  const std::size_t colon = name.find_first_not_of("0123456789");
  if (colon == 0 || colon == npos || name[colon] != ':') return std::nullopt;
  EphemeralName parsed{std::nullopt, name.substr(colon + 1)};
  if (parsed.user.empty() || parsed.user.starts_with('@')) return std::nullopt;
  if (const auto seconds = whole_number<std::uint32_t>(name.substr(0, colon)))
    parsed.expires = Time(std::chrono::seconds(*seconds));
  return parsed;
}

EphemeralName::Validity EphemeralName::validity(std::string_view realm, Time now) const noexcept {
  if (!expires) return Validity::not_in_seconds;
  if (*expires <= now) return Validity::expired;
  const std::size_t at = user.rfind('@');
  return at == npos || equals_ignore_case(user.substr(at + 1), realm) ? Validity::valid
                                                                      : Validity::other_domain;
}

}  // namespace sipauth::detail
