#pragma once

#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "sipauth/replay.hpp"
#include "sipauth/user_store.hpp"

namespace sipauth::detail {

/// What has been learnt about a request that is verified without blocking. After each answer the
/// request is judged again from its start, so it gets the very verdict that Server::verify gives.
class Progress {
 public:
  struct User {
    std::string name;
    bool hashed;
    UserRecord record;
  };

  explicit Progress(Time arrival) noexcept : arrival_(arrival) {}

  /// Every pass judges by this time, or a nonce could expire after it was recorded.
  [[nodiscard]] Time arrival() const noexcept { return arrival_; }

  /// In place of ReplayStore::record. A use without an answer yet is noted, and is unavailable.
  Recorded record(const NonceUse& use);
  [[nodiscard]] std::span<const NonceUse> questions() const noexcept { return questions_; }
  /// With any other number of answers than of questions, all are unavailable.
  void take_answers(std::span<const Recorded> answers);

  std::optional<User> user{};

 private:
  Time arrival_;
  std::vector<std::pair<NonceUse, Recorded>> answered_;
  std::vector<NonceUse> questions_;
};

}  // namespace sipauth::detail
