#include "digest/server/nonce.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  const auto keys = KeyRing::parse(input);
  if (!keys) return require_safe(keys.error().message);
  require(keys->size() >= 1 && keys->size() <= KeyRing::max_keys, "a ring has 1 to 16 keys");
  const auto nonce = detail::NonceSigner(*keys, "r", HeaderKind::www).sign({}, "");
  detail::OpenedNonce opened;
  require(detail::NonceSigner(keys->rotated(1, fixed_bytes), "r", HeaderKind::www)
              .open({nonce.data(), nonce.size()}, "", opened),
          "a rotation keeps the signing key");
}

}  // namespace sipauth::fuzz
