#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "sipauth/algorithm.hpp"
#include "sipauth/digest.hpp"
#include "sipauth/export.h"
#include "sipauth/result.hpp"

namespace sipauth {

namespace detail {
struct Ha1Access;
}

/// A password: any bytes, zero included. They are hashed as given, so normalise text first
/// where the peer expects that (RFC 7616 §4). Copies share one buffer, wiped with the last.
class SIPAUTH_API Password {
 public:
  explicit Password(std::string_view bytes);

  [[nodiscard]] std::string_view bytes() const noexcept;

 private:
  struct Buffer;
  std::shared_ptr<const Buffer> buffer_;
};

/// H(username:realm:password). Within its realm it is as good as the password. Wiped when
/// destroyed.
class SIPAUTH_API Ha1 {
 public:
  Ha1(Hash hash, std::string_view username, std::string_view realm, const Password& password);

  /// Reads a stored HA1 in either case. Fails unless it has the length that `hash` gives.
  static Result<Ha1> from_hex(Hash hash, std::string_view hex);

  Ha1(const Ha1&) = default;
  Ha1& operator=(const Ha1&) = default;
  ~Ha1();

  [[nodiscard]] Hash hash() const noexcept { return hash_; }
  [[nodiscard]] std::string_view hex() const noexcept { return digest_.hex(); }

 private:
  Ha1(Hash hash, const Digest& digest) noexcept : digest_(digest), hash_(hash) {}
  template <std::size_t size>
  SIPAUTH_DETAIL_HIDDEN Ha1(Hash hash, std::span<const std::uint8_t, size> bytes) noexcept
      : digest_(bytes), hash_(hash) {}
  friend struct detail::Ha1Access;

  Digest digest_;
  Hash hash_;
};

/// One user's HA1s: at most one for each hash function.
class SIPAUTH_API Ha1Set {
 public:
  Ha1Set() noexcept;
  Ha1Set(const Ha1& ha1) noexcept;
  Ha1Set(std::string_view username, std::string_view realm, const Password& password,
         std::span<const Hash> hashes = all_hashes());

  /// Adds an HA1, in place of any other for its hash function.
  void add(const Ha1& ha1) noexcept;

  /// The HA1 for `hash`, or null.
  [[nodiscard]] const Ha1* find(Hash hash) const noexcept;
  [[nodiscard]] bool empty() const noexcept;

 private:
  // One to spare, so that another hash function does not change the layout.
  std::array<std::optional<Ha1>, 4> slots_;
};

}  // namespace sipauth
