#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>

#include "base/bytes.hpp"
#include "sipauth/secret.hpp"

namespace sipauth::detail {

/// A user or a comment of a users file, packed into one allocation that is wiped when it is freed.
/// HA1s are kept as bytes, so a user takes about half the room of its line.
class Record {
 public:
  struct Free {
    void operator()(Record* record) const noexcept;
  };
  using Owner = std::unique_ptr<Record, Free>;

  /// The name has at most limits::username bytes, the realm less than 4 GiB, and there is an HA1.
  static Owner of_user(std::string_view realm, std::string_view name, const Ha1Set& secrets);
  /// A comment may be a user who was switched off, HA1s and all.
  static Owner of_comment(std::string_view comment) { return of_user(comment, {}, {}); }

  Record(const Record&) = delete;
  Record& operator=(const Record&) = delete;
  ~Record() = default;

  [[nodiscard]] bool is_user() const noexcept { return head_.hashes != 0; }

  [[nodiscard]] std::string_view name() const noexcept { return {text(), head_.name_size}; }
  [[nodiscard]] std::string_view realm() const noexcept {
    return {text() + head_.name_size, head_.realm_size};
  }
  [[nodiscard]] std::string_view comment() const noexcept { return realm(); }

  /// Asks for the HA1s' cache line along with the name's. Among many users neither is in the cache,
  /// and the one would otherwise wait for the other.
  void prefetch() const noexcept { prefetch_memory(text() + 64); }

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

  explicit Record(const Head& head) noexcept : head_(head) {}

  [[nodiscard]] const char* text() const noexcept {
    return reinterpret_cast<const char*>(this + 1);
  }

  Head head_;
};

}  // namespace sipauth::detail
