#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "digest/phones/memory.hpp"
#include "digest/phones/notes.hpp"
#include "digest/phones/roster.hpp"
#include "sipauth/phones.hpp"

namespace sipauth::detail {

/// Finds out which phones need to be offered MD5 alone.
class Md5Fallback {
 public:
  /// A request, and the verdict on it.
  struct Visit {
    std::string_view realm;
    const Phone& phone;
    /// What this user is offered.
    std::span<const Algorithm> list;
    const Verdict& verdict;
    Time now;
  };

  /// `memory` must outlive it.
  explicit Md5Fallback(const PhoneMemory& memory,
                       std::chrono::milliseconds answer_time = {}) noexcept;

  /// Notes the visit, and tells whether a challenge is to offer MD5 alone.
  [[nodiscard]] bool offers_md5_alone(const Visit& visit) const noexcept;
  /// True if the phone has fallen back with this login.
  [[nodiscard]] bool note_login(const Visit& visit) const noexcept;

  [[nodiscard]] std::uint64_t try_again(std::string_view realm,
                                        std::string_view user) const noexcept;
  [[nodiscard]] std::uint64_t try_all_again() const noexcept;
  [[nodiscard]] PhoneCounts counts(Time now) const noexcept;

 private:
  /// Where a phone is among those that have logged in, and among those that are being tried.
  struct Keys {
    Roster::Key phone;
    std::uint64_t note;
  };

  [[nodiscard]] Keys keys_of(const Visit& visit) const noexcept;

  const PhoneMemory& memory_;
  std::chrono::milliseconds answer_time_;
  Roster phones_;
  Notes notes_;
};

}  // namespace sipauth::detail
