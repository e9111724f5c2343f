#include "os/random.hpp"

#include <sodium/core.h>
#include <sodium/randombytes.h>

#include <cstdlib>

namespace sipauth::detail {

void fill_random(const Random& random, std::span<std::byte> out) {
  if (random) return random(out);
  // libsodium itself aborts when the system has no randomness, as nothing safe can follow.
  if (sodium_init() < 0) std::abort();
  randombytes_buf(out.data(), out.size());
}

std::uint64_t random_word(const Random& random) {
  std::uint64_t word = 0;
  fill_random(random, std::as_writable_bytes(std::span(&word, 1)));
  return word;
}

}  // namespace sipauth::detail
