#pragma once

#include <optional>

#include "digest/client/client_state.hpp"

namespace sipauth::detail {

/// How one request fares with one header kind and realm.
struct Attempt {
  Session session{};
  /// What the last try carried.
  std::optional<Credentials> sent{};
  /// The challenge came for this very request, and has not been answered yet.
  bool fresh = false;
  /// The last try was the first answer to such a challenge.
  bool sent_fresh = false;

  int stale_retries = 0;
  bool retried_cached_nonce = false;
  bool fell_back = false;
  /// The account was refused, and is not sent again (RFC 3261 §22.1).
  bool refused = false;
};

}  // namespace sipauth::detail
