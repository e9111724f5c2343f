#include "digest/hash/hash.hpp"

#include "digest/hash/functions.hpp"

namespace sipauth::detail {

constinit const Hasher md5 = hasher_from<Md5>;
constinit const Hasher sha256 = hasher_from<Sha256>;
constinit const Hasher sha512_256 = hasher_from<Sha512_256>;

Hasher hasher(Hash hash) noexcept {
  if (hash == Hash::md5) return md5;
  return hash == Hash::sha256 ? sha256 : sha512_256;
}

std::size_t hex_size(Hash hash) noexcept { return hash == Hash::md5 ? 32 : 64; }

}  // namespace sipauth::detail
