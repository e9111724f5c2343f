#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "digest/aka/tokens.hpp"
#include "digest/c/values.hpp"
#include "sipauth/aka.h"
#include "sipauth/aka.hpp"

// AKA's values, between C and C++.
namespace sipauth::bridge {

/// From as many bytes as the array has.
template <typename Array>
Array array_from(const std::uint8_t* bytes) {
  Array array{};
  std::copy_n(&needed(bytes), array.size(), array.begin());
  return array;
}

/// Gives the size.
inline std::size_t copy_secret(const Password& secret, std::span<std::uint8_t> to) {
  return secret.bytes().copy(reinterpret_cast<char*>(to.data()), to.size());
}

inline AkaChallenge from_c(const sipauth_aka_challenge& given) {
  return {std::to_array(given.rand), std::to_array(given.autn)};
}

inline AkaSecrets from_c(const sipauth_aka_secrets& given) {
  if (given.res_size > sizeof given.res) bad_argument("RES must be 4 to 16 raw bytes");
  return {Password(detail::chars_of({given.res, given.res_size})),
          Password(detail::chars_of(given.ck)), Password(detail::chars_of(given.ik))};
}

inline void to_c(const AkaChallenge& challenge, sipauth_aka_challenge& out) {
  std::ranges::copy(challenge.rand, out.rand);
  std::ranges::copy(challenge.autn, out.autn);
}

inline void to_c(const AkaSecrets& secrets, sipauth_aka_secrets& out) {
  out = {};
  out.res_size = copy_secret(secrets.res, out.res);
  copy_secret(secrets.ck, out.ck);
  copy_secret(secrets.ik, out.ik);
}

inline void to_c(const AkaKeys& keys, sipauth_aka_keys& out) {
  out = {};
  out.size = copy_secret(keys.ck, out.ck);
  copy_secret(keys.ik, out.ik);
}

}  // namespace sipauth::bridge
