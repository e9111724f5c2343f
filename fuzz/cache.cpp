#include "media/cache/cache_file.hpp"
#include "sipauth/media/credential.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  static const media::Fingerprint fingerprint(media::Credential::generate()->certificate(),
                                              media::FingerprintHash::sha256);
  const std::string party = field(input).append("p");
  const auto other = detail::find_party(input, "other");
  const auto added = detail::with_party(input, party, fingerprint);
  if (!added) return require_safe(added.error().message);
  require(*detail::find_party(added->view(), party) == fingerprint, "any party survives the file");
  require(!other || *detail::find_party(added->view(), "other") == *other,
          "no other entry changes");
  require(*detail::spelling_of(added->view(), party) == party, "a stored spelling stands");
  const auto spelled = detail::spelling_of(input, party);
  if (const auto stored = detail::with_party(input, *spelled, fingerprint))
    require(*detail::spelling_of(stored->view(), party) == *spelled, "a party keeps its spelling");
  require(!*detail::find_party(detail::with_party(added->view(), party, {})->view(), party),
          "a party can be removed");
}

}  // namespace sipauth::fuzz
