#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>

#include "sipauth/milenage.hpp"

namespace sipauth::tool {

/// Hands out the SQNs of one realm, each only after the SIM file has it.
///
/// Anyone can ask for a challenge. So one write sets aside a block of numbers for every SIM, and
/// the next is due after that many challenges, whoever they were for. Then neither a write nor its
/// failure tells who has a SIM.
class SqnLedger {
 public:
  SqnLedger(std::string path, std::string realm);

  /// Call it for every challenge, a stranger's too. None if the file has no line for the user, or
  /// the numbers have run out. Fails if a write is due, and the file cannot take it.
  Result<std::optional<Sqn>> next(const std::string& user);

  /// Notes that the challenge with this RAND, and the last SQN, is the reply to an AUTS.
  void note_retry(const std::string& user, const AkaRand& rand);
  /// Takes note of the SQN with which a SIM refused `rand`. False if ours stays as it is.
  bool resynchronize(const std::string& user, const AkaRand& rand, Sqn at_sim);

  /// After an edit of the file: of its SQN and ours, the higher stays.
  Result<void> reconcile();
  /// The same, and gives back the numbers that were set aside and not used.
  Result<void> close();

 private:
  struct Counter {
    Sqn used = 0;
    /// The SQNs up to here need no write.
    Sqn reserved = 0;
    /// What we wrote last. None if the line was missing then.
    std::optional<Sqn> written{};
    /// The challenge that followed the last AUTS.
    std::optional<std::pair<AkaRand, Sqn>> retry{};
  };

  /// What changes when anyone writes the file.
  struct Stamp {
    std::uint64_t inode = 0;
    std::int64_t size = 0;
    std::chrono::nanoseconds changed{};

    bool operator==(const Stamp&) const = default;
  };

  [[nodiscard]] Stamp stamp() const;
  [[nodiscard]] Counter* find(const std::string& user);
  [[nodiscard]] bool may_write_early();
  [[nodiscard]] bool is_whole_with_other_sqns() const;
  Result<void> reconcile_unused();
  Result<void> follow_file();
  Result<void> reserve_unless_cut_short(std::uint64_t block);
  Result<void> prepare(const std::string& user);
  Result<void> reserve(std::uint64_t block);

  std::string path_;
  std::string realm_;
  /// A counter outlives its line, which an edit may bring back.
  std::unordered_map<std::string, Counter> counters_;
  /// The challenges that the last write allowed for, and how many of them are left.
  std::uint64_t block_ = 0;
  std::uint64_t left_ = 0;
  /// The file when we last read or wrote it.
  Stamp stamp_{};
  /// Its size when we last knew that nobody was in the middle of writing it.
  std::int64_t whole_size_ = 0;
  /// Why the last write failed.
  std::optional<Error> failure_;
  std::chrono::steady_clock::time_point early_writes_paid_until_;
};

}  // namespace sipauth::tool
