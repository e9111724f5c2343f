#pragma once

#include <cstddef>
#include <initializer_list>
#include <string_view>

#include "sipauth/algorithm.hpp"
#include "sipauth/digest.hpp"

namespace sipauth::detail {

using Parts = std::initializer_list<std::string_view>;

/// One hash function. It allocates nothing.
struct Hasher {
  /// The hash of the parts, with a colon between each two.
  Digest operator()(Parts parts) const { return joined(parts); }
  bool operator==(const Hasher&) const = default;

  Digest (*joined)(Parts parts);
};

extern const Hasher md5;
extern const Hasher sha256;
extern const Hasher sha512_256;

Hasher hasher(Hash hash) noexcept;
/// How many hex digits the hash function gives.
std::size_t hex_size(Hash hash) noexcept;

}  // namespace sipauth::detail
