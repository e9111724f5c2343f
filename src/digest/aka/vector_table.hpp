#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "sipauth/aka.hpp"
#include "sipauth/digest.hpp"
#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// The vectors that a server has challenged with. Threads may share it.
///
/// The oldest goes first, whoever it is for. With a limit for each user instead, a few requests in
/// someone's name would drop that user's challenge.
class VectorTable {
 public:
  explicit VectorTable(std::size_t capacity) : capacity_(capacity) {}

  /// Whom a vector is for, or who asks for it.
  struct Holder {
    std::string_view username;
    std::string_view binding;
  };

  enum class Taken : std::uint8_t {
    first_use,
    /// The request that took it, again.
    retransmission,
    used,
    expired,
    other_holder,
    unknown,
  };

  struct Answer {
    Taken taken = Taken::unknown;
    /// With first_use and retransmission.
    std::optional<AkaSecrets> secrets{};
  };

  /// False if its RAND is here already.
  bool add(const AkaVector& vector, const Holder& holder, Time now, Time expires);
  [[nodiscard]] bool has(const AkaChallenge& challenge) const;
  /// `request` stands for the whole request. An empty one is never a retransmission.
  Answer take(const AkaChallenge& challenge, const Holder& holder, const Digest& request, Time now);

 private:
  struct Entry {
    AkaVector vector;
    /// A hash, so that an entry's size does not depend on what a stranger sends.
    Digest holder;
    Time expires;
    std::optional<Time> taken_at{};
    Digest taken_by{};
  };

  mutable std::mutex mutex_;
  std::size_t capacity_;
  std::map<AkaRand, Entry> entries_;
  /// Oldest first.
  std::deque<AkaRand> order_;
};

}  // namespace sipauth::detail
