#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <optional>
#include <span>
#include <vector>

#include "redis/lanes.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::detail::redis {

/// The uses that were submitted together.
struct Batch {
  std::vector<Recorded> answers{};
  std::function<void(std::span<const Recorded>)> done{};
  std::size_t unfinished = 0;
  /// The gravest reason why one of its jobs failed.
  std::optional<Error> failure{};
};

/// One call of the script.
struct Job {
  NonceUse use{};
  Lane lane{};
  Instant deadline{};
  std::list<Batch>::iterator batch{};
  /// Its place in the batch's answers. None for a job that only fetches the lane's generation.
  std::optional<std::size_t> place{};
  /// How often it was turned away, and the gravest reason.
  std::size_t detours = 0;
  std::optional<Error> failure{};
  /// It was sent on a connection that then failed, so Redis may have run it.
  bool may_have_run = false;
};

/// Keeps the latest error, unless an earlier one will not pass by itself.
inline const Error& keep_gravest(std::optional<Error>& kept, const Error& error) {
  if (!kept || kept->code == Errc::unavailable) kept = error;
  return *kept;
}

}  // namespace sipauth::detail::redis
