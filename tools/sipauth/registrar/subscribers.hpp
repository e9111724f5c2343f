#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "sims/sim_file.hpp"

namespace sipauth::tool {

/// The registrar's stand-in for an HSS: it makes vectors from a SIM file, and counts their SQNs.
class Subscribers {
 public:
  static Result<Subscribers> load(const std::string& path, const std::string& realm);

  [[nodiscard]] bool has(std::string_view user) const;
  /// The user's next vector, whose SQN the file has by then. A stranger gets one of random keys, so
  /// that the challenge does not tell who has a SIM.
  Result<AkaVector> next_vector(std::string_view user);
  /// Takes the SIM's SQN, and gives it. None if the MAC is wrong.
  std::optional<Sqn> resynchronize(std::string_view user, const AkaResync& resync);

 private:
  struct Counter {
    Sqn used = 0;
    /// The SQNs up to here need no write.
    Sqn reserved = 0;
    /// What the file had when we last read or wrote it.
    Sqn in_file = 0;
    std::uint64_t vectors = 0;
  };

  Subscribers(std::string path, std::string realm, SimFile sims);
  Counter& counter_of(const SimRecord& sim);
  Result<void> reserve(const SimRecord& sim, Counter& counter) const;

  std::string path_;
  std::string realm_;
  SimFile sims_;
  Milenage decoy_;
  std::map<std::string, Counter> counters_;
};

}  // namespace sipauth::tool
