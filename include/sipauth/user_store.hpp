#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "sipauth/algorithm.hpp"
#include "sipauth/export.h"
#include "sipauth/limits.hpp"
#include "sipauth/secret.hpp"

namespace sipauth {

/// The secret that a server needs. The name comes from the network: bind it, never splice it.
struct UserQuery {
  std::string_view realm{};
  std::string_view username{};
  Hash hash = Hash::sha256;
  /// `username` is H(name:realm) under `hash`, in lower-case hex (RFC 7616 §3.4.4).
  bool hashed = false;
  /// If false, the request has no further credentials, so only the HA1 for `hash` is of use.
  bool wants_others = true;
};

/// The answer to a UserQuery.
class SIPAUTH_API UserRecord {
 public:
  enum class Status : std::uint8_t { found, unknown, unavailable };

  /// The user exists. The HA1 that was asked for is enough; given the others too, the server can
  /// also try further credentials of the same request. A hashed query needs the real `username`.
  static UserRecord found(const Ha1Set& secrets, std::string_view username = {}) noexcept;
  static UserRecord found(const Ha1& secret, std::string_view username = {}) noexcept;
  static UserRecord unknown() noexcept;
  /// The look-up itself failed. The verdict is then 503, and not a wrong password.
  static UserRecord unavailable() noexcept;

  [[nodiscard]] Status status() const noexcept { return status_; }
  [[nodiscard]] const Ha1Set& secrets() const noexcept { return secrets_; }
  [[nodiscard]] std::string_view username() const noexcept { return {name_.data(), name_size_}; }

 private:
  explicit UserRecord(Status status) noexcept;
  template <typename Secrets>
  SIPAUTH_DETAIL_HIDDEN UserRecord(const Secrets& secrets, std::string_view username) noexcept;

  Ha1Set secrets_;
  Status status_;
  std::uint16_t name_size_ = 0;
  std::array<char, limits::username> name_;
};

/// Where a server finds HA1s. It is called from every thread that verifies.
class SIPAUTH_API UserStore {
 public:
  virtual ~UserStore();

  [[nodiscard]] virtual UserRecord find(const UserQuery& query) const = 0;

 protected:
  UserStore() = default;
  UserStore(const UserStore&) = default;
  UserStore& operator=(const UserStore&) = default;
};

}  // namespace sipauth
