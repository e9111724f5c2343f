#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <deque>
#include <map>
#include <string_view>

#include "sipauth/header.hpp"

namespace sipauth::tool {

/// The challenges of the last few seconds, by Request::retransmission_tag. A phone that gets two
/// for one request may answer the older last, and its SIM then refuses that one.
class RecentChallenges {
 public:
  explicit RecentChallenges(std::chrono::seconds lifetime) : lifetime_(lifetime) {}

  /// Null if there is none.
  const Headers* find(std::string_view tag);
  void add(std::string_view tag, const Headers& headers);
  void clear();

 private:
  using Key = std::array<std::uint8_t, 16>;
  struct Sent {
    Key key;
    std::chrono::steady_clock::time_point at;
  };

  static Key key_of(std::string_view tag);
  void drop_oldest();

  std::chrono::seconds lifetime_;
  std::map<Key, Headers> headers_;
  /// Oldest first.
  std::deque<Sent> order_;
};

}  // namespace sipauth::tool
