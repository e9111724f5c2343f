#include "digest/aka/credentials.hpp"

#include "digest/aka/algorithm.hpp"
#include "digest/aka/tokens.hpp"

namespace sipauth::detail {

std::optional<AkaCredentials> read_aka_credentials(std::string_view value, std::string_view realm) {
  Parameters parameters;
  if (parameters.read(value, aka_credentials_syntax) || parameters[Param::realm] != realm)
    return std::nullopt;
  const std::string_view written = parameters[Param::algorithm];
  const auto algorithm = take_aka_algorithm(parameters);
  if (parameters.has(Param::algorithm) && !algorithm) return std::nullopt;

  AkaCredentials credentials{.algorithm = algorithm,
                             .challenge = parse_aka_nonce(parameters[Param::nonce]),
                             .has_auts = !parameters[Param::auts].empty(),
                             .auts = parse_auts(parameters[Param::auts]),
                             .plain = std::string(value),
                             .algorithm_offset = value.size()};
  if (algorithm) {
    std::size_t at = parameters.fault(Param::algorithm, Errc::malformed, "").offset;
    if (value[at] == '"') ++at;
    // Nobody writes the name with escapes.
    if (!value.substr(at).starts_with(written)) return std::nullopt;
    credentials.plain.erase(at, written.size() - parameters[Param::algorithm].size());
    credentials.algorithm_offset = at;
  }
  return credentials;
}

}  // namespace sipauth::detail
