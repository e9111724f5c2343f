#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string_view>
#include <utility>

#include "sipauth/aka.hpp"
#include "sipauth/digest.hpp"
#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// The vectors that a server has challenged with. Threads may share it.
///
/// The oldest goes first, whoever it is for. With a limit for each user instead, a few requests in
/// someone's name would drop that user's challenge. Decoys and real vectors are pushed out in one
/// order, or a flood would show which one a nonce had. A real one then stays hidden, for the right
/// answer alone, until as many real ones have followed it.
class VectorTable {
 public:
  explicit VectorTable(std::size_t capacity) : capacity_(capacity) {}

  /// Whom a vector is for, or who asks for it.
  struct Holder {
    std::string_view username;
    std::string_view binding;
  };

  enum class Kind : std::uint8_t { real, decoy };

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
    /// Unless the digest is right, the vector must seem unknown.
    bool is_hidden = false;
  };

  /// False if its RAND is here already.
  bool add(const AkaVector& vector, Kind kind, const Holder& holder, Time now, Time expires);
  /// Wipes the secrets that no request can use any more.
  void wipe_expired(Time now);
  /// False for one that is hidden.
  [[nodiscard]] bool has(const AkaChallenge& challenge) const;
  /// `request` stands for the whole request. An empty one is never a retransmission.
  Answer take(const AkaChallenge& challenge, const Holder& holder, const Digest& request, Time now);

 private:
  struct Entry {
    AkaChallenge challenge;
    /// None once they are wiped.
    std::optional<AkaSecrets> secrets;
    /// A hash, so that an entry's size does not depend on what a stranger sends.
    Digest holder;
    Time expires;
    Time wipe_at;
    Kind kind;
    bool is_hidden = false;
    std::optional<Time> taken_at{};
    Digest taken_by{};
  };

  using Entries = std::map<AkaRand, Entry>;

  /// Takes the oldest off the order if it is past its time, or more than `keep` are there.
  std::optional<Entries::iterator> pop_due(std::deque<AkaRand>& order, std::size_t keep, Time now);
  void erase(Entries::iterator entry);
  void make_room(Kind kind, Time now);
  Answer use(Entry& entry, const Digest& request, Time now);

  mutable std::mutex mutex_;
  std::size_t capacity_;
  Entries entries_;
  /// Both oldest first. The first has the entries that are not hidden.
  std::deque<AkaRand> shown_;
  std::deque<AkaRand> real_;
  /// Each entry that has secrets, by its `wipe_at`.
  std::set<std::pair<Time, AkaRand>> wipes_;
};

}  // namespace sipauth::detail
