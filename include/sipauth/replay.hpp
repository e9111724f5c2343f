#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "sipauth/environment.hpp"
#include "sipauth/export.h"
#include "sipauth/result.hpp"

namespace sipauth {

/// How long a client may retransmit a request: 64*T1 (RFC 3261 §17.1.2.2).
inline constexpr std::chrono::seconds retransmission_window{32};

/// What a store has a nonce carry. The nonce is signed, so the store gets it back unchanged.
struct Ticket {
  /// Random, and changed whenever the store may have lost what it recorded.
  std::uint64_t generation = 0;
  /// For the store's own use.
  std::uint64_t serial = 0;
};

/// One use of a nonce by credentials whose digest was right, unless it is `expired`.
struct NonceUse {
  Ticket ticket{};
  /// Differs for every nonce.
  std::array<std::uint8_t, 16> id{};
  std::uint32_t nonce_count = 0;
  Time now{};
  /// After this time, by the clock that gave `now`, no node presents the nonce again.
  Time keep_until{};
  /// A keyed hash of the nonce, the count and Request::retransmission_tag, if there was one.
  std::optional<std::uint64_t> tag{};
  /// The nonce has just run out: record nothing, and answer `retransmission` or `forgotten`. The
  /// digest is tested afterwards, and only for a retransmission.
  bool expired = false;
};

enum class Recorded : std::uint8_t {
  first_use,       ///< New, and now on record.
  retransmission,  ///< First used with this same tag, within the retransmission window.
  replay,          ///< Used before.
  forgotten,       ///< The store can no longer tell.
  unavailable,     ///< The store could not be asked.
};

/// Remembers which counts of each nonce were used. An implementation answers `first_use` at most
/// once for a nonce and count, whatever happens to it, and takes counts up to 32 below the highest
/// in any order. All its functions may be called from several threads at once.
class SIPAUTH_API ReplayStore {
 public:
  ReplayStore() = default;
  ReplayStore(const ReplayStore&) = delete;
  ReplayStore& operator=(const ReplayStore&) = delete;
  virtual ~ReplayStore();

  /// Called for every challenge, which strangers can ask for: it must store nothing.
  virtual Ticket issue() noexcept = 0;

  /// A hint that record() may soon be called for this ticket.
  virtual void prefetch(const Ticket& ticket) noexcept;

  virtual Recorded record(const NonceUse& use) noexcept = 0;
};

namespace detail {

/// A store whose parts each have a generation of their own, as the shards of a cluster do. It is
/// exported for libsipauth-redis alone.
class SIPAUTH_API PartitionedStore : public ReplayStore {
 public:
  ~PartitionedStore() override;

  /// Whether the ticket's part still has its generation, as far as is known without waiting.
  [[nodiscard]] virtual bool is_current(const Ticket& ticket) const noexcept = 0;
};

}  // namespace detail

struct MemoryStoreOptions {
  /// Live nonces to make room for. Past that, the oldest become stale.
  std::size_t capacity = 131072;
  Random random{};
};

/// A store of fixed size in memory. Threads share it, and so do processes forked after this call.
SIPAUTH_API Result<std::shared_ptr<ReplayStore>> make_memory_store(
    const MemoryStoreOptions& options = {});

struct FileStoreOptions {
  /// Live nonces to make room for, at under 64 bytes each. Past that, the oldest become stale.
  std::size_t capacity = MemoryStoreOptions().capacity;
};

/// A store in a file, best on a tmpfs such as /run, for all processes of one machine and user. A
/// file that is damaged, of another capacity or from before a reboot is replaced, which makes
/// its nonces stale; one that is no store at all is first moved to `path`.damaged. Fails with
/// Errc::unavailable while processes of another boot id, PID namespace or file layout use it.
SIPAUTH_API Result<std::shared_ptr<ReplayStore>> make_file_store(
    const std::filesystem::path& path, const FileStoreOptions& options = {});

/// How often a client came with a live nonce that a memory or file store had dropped for lack of
/// room. If this grows, the capacity is too small. All processes that share the store count
/// together, and a new file starts at 0. For other stores it is 0.
SIPAUTH_API std::uint64_t crowded_out(const ReplayStore& store) noexcept;

/// Why a file store is answering Recorded::unavailable, in a line for the log. Empty if it works,
/// and for other stores.
SIPAUTH_API std::string outage_cause(const ReplayStore& store);

/// A store that records nothing. Captured credentials then work until their nonce expires.
SIPAUTH_API std::shared_ptr<ReplayStore> no_replay_protection();

}  // namespace sipauth
