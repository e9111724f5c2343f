#pragma once

#include <cstddef>
#include <initializer_list>
#include <string_view>

#include "sipauth/algorithm.hpp"
#include "sipauth/digest.hpp"

namespace sipauth::detail {

using Parts = std::initializer_list<std::string_view>;
struct Terms;

/// One hash function. It allocates nothing.
struct Hasher {
  /// H() of RFC 7616, over the parts with a colon between each two.
  Digest operator()(Parts parts) const { return joined(parts); }

  Digest (*joined)(Parts parts);
  /// For request_digest(). Each function has its own copy, with the hashing inlined.
  Digest (*formula)(const Terms& terms);
};

extern const Hasher md5;
extern const Hasher sha256;
extern const Hasher sha512_256;

Hasher hasher(Hash hash) noexcept;
/// How many hex digits the hash function gives.
std::size_t hex_size(Hash hash) noexcept;

}  // namespace sipauth::detail
