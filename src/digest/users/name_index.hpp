#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include "base/bytes.hpp"
#include "digest/users/line.hpp"

namespace sipauth::detail {

/// Finds users by realm and name. It is one flat array, so a look-up misses the cache twice where
/// std::unordered_map would four times.
class NameIndex {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }

  [[nodiscard]] User* find(std::string_view realm, std::string_view name) const {
    const std::size_t hash = hash_of(realm, name);
    for (std::size_t at = wrap(hash); slots_[at].user != nullptr; at = wrap(at + 1)) {
      User* user = slots_[at].user;
      if (slots_[at].hash == hash && same_bytes(user->name, name) && same_bytes(user->realm, realm))
        return user;
    }
    return nullptr;
  }

  /// The user must be new, and stay where it is.
  void add(User& user) {
    if (4 * (size_ + 1) > slots_.size()) {
      for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
        if (slot.user != nullptr) place(slot);
      }
    }
    place({hash_of(user.realm, user.name), &user});
    ++size_;
  }

  void remove(const User& user) {
    std::size_t at = wrap(hash_of(user.realm, user.name));
    while (slots_[at].user != &user) at = wrap(at + 1);
    slots_[at] = {};
    --size_;
    // The gap would hide those that were placed past it.
    for (at = wrap(at + 1); slots_[at].user != nullptr; at = wrap(at + 1))
      place(std::exchange(slots_[at], {}));
  }

 private:
  struct Slot {
    std::size_t hash = 0;
    User* user = nullptr;
  };

  static std::uint64_t stirred(std::uint64_t word) {
    word *= 0x9e3779b97f4a7c15;
    return word ^ word >> 32U;
  }

  // Inline, as the calls of std::hash held the look-up back.
  static std::uint64_t mixed(std::string_view text) {
    std::uint64_t hash = text.size();
    if (text.size() < 8) {
      for (const char c : text) hash = hash << 8U | static_cast<unsigned char>(c);
      return stirred(hash);
    }
    for (std::size_t at = 0; at + 8 < text.size(); at += 8)
      hash = stirred(hash ^ load<std::uint64_t>(&text[at]));
    return stirred(hash ^ load<std::uint64_t>(&text[text.size() - 8]));
  }

  static std::size_t hash_of(std::string_view realm, std::string_view name) {
    return stirred(mixed(realm) * 31 + mixed(name));
  }

  [[nodiscard]] std::size_t wrap(std::size_t place) const { return place & (slots_.size() - 1); }

  void place(const Slot& slot) {
    std::size_t at = wrap(slot.hash);
    while (slots_[at].user != nullptr) at = wrap(at + 1);
    slots_[at] = slot;
  }

  std::vector<Slot> slots_ = std::vector<Slot>(16);
  std::size_t size_ = 0;
};

}  // namespace sipauth::detail
