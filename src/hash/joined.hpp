#pragma once

#include <array>
#include <cstdint>
#include <new>
#include <span>

#include "hash/hash.hpp"
#include "support/bytes.hpp"
#include "support/wiped.hpp"

namespace sipauth::detail {

/// A Hasher from a Crypto++ hash class, giving the first `size` bytes of its output.
template <typename Function, std::size_t size = Function::DIGESTSIZE>
Digest hash_joined(Parts parts) {
  // All that may hold a secret, for one wipe. That also stands in for the function's destructor,
  // which only wipes too, but takes a quarter as long as the hashing.
  struct {
    alignas(Function) std::array<std::byte, sizeof(Function)> function;
    alignas(16) std::array<std::uint8_t, size> output;
    std::array<char, 320> gathered;
  } work;
  Function& function = *new (work.function.data()) Function;
  const auto update = [&](const char* data, std::size_t length) {
    function.Function::Update(reinterpret_cast<const std::uint8_t*>(data), length);
  };

  // A call to Update costs more than a short copy, so short parts are gathered. Long ones, such as
  // bodies, are hashed where they lie.
  std::size_t used = 0;
  for (const std::string_view& part : parts) {
    if (&part != parts.begin()) work.gathered[used++] = ':';
    if (part.size() < work.gathered.size() - used) [[likely]] {
      copy_short(part, &work.gathered[used]);
      used += part.size();
    } else {
      update(work.gathered.data(), used);
      update(part.data(), part.size());
      used = 0;
    }
  }
  update(work.gathered.data(), used);
  function.Function::TruncatedFinal(work.output.data(), size);
  const Digest digest{std::span<const std::uint8_t, size>(work.output)};
  wipe(&work, sizeof work);
  return digest;
}

}  // namespace sipauth::detail
