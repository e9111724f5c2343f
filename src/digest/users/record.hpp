#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>

#include "sipauth/secret.hpp"

namespace sipauth::detail {

/// A user or a comment of a users file, packed into one allocation that is wiped when it is freed.
/// HA1s are kept as bytes, so a user takes about half the room of its line.
class Record {
 public:
  /// Holds nothing, and stands where a user was removed.
  Record() = default;
  /// The name has at most limits::username bytes, the realm less than 4 GiB, and there is an HA1.
  Record(std::string_view realm, std::string_view name, const Ha1Set& secrets);
  /// A comment may be a user who was switched off, HA1s and all.
  explicit Record(std::string_view comment) : Record(comment, {}, {}) {}

  explicit operator bool() const noexcept { return head_ != nullptr; }
  [[nodiscard]] bool is_user() const noexcept { return head_ && head_->hashes != 0; }

  [[nodiscard]] std::string_view name() const noexcept { return {text(), head_->name_size}; }
  [[nodiscard]] std::string_view realm() const noexcept {
    return {text() + head_->name_size, head_->realm_size};
  }
  [[nodiscard]] std::string_view comment() const noexcept { return realm(); }

  /// Asks for the HA1s' cache line along with the name's. Among many users neither is in the cache,
  /// and the one would otherwise wait for the other.
  void prefetch() const noexcept { __builtin_prefetch(text() + 64); }

  [[nodiscard]] bool has(Hash hash) const noexcept;
  /// One that it has.
  [[nodiscard]] Ha1 ha1(Hash hash) const noexcept;
  [[nodiscard]] Ha1Set secrets() const noexcept;

 private:
  /// The name, the realm and the HA1s follow it, the last in the order of all_hashes().
  struct Head {
    std::uint32_t realm_size;
    std::uint16_t name_size;
    /// A bit for each hash function.
    std::uint8_t hashes;
    std::uint8_t secrets_size;

    [[nodiscard]] std::size_t total_size() const noexcept {
      return sizeof(Head) + name_size + realm_size + secrets_size;
    }
  };
  struct Free {
    void operator()(Head* head) const noexcept;
  };

  [[nodiscard]] const char* text() const noexcept {
    return reinterpret_cast<const char*>(head_.get()) + sizeof(Head);
  }

  std::unique_ptr<Head, Free> head_;
};

}  // namespace sipauth::detail
