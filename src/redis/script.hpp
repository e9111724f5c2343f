#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "redis/lanes.hpp"
#include "redis/stream.hpp"
#include "sipauth/replay.hpp"

// ReplayStore::record as a script that Redis runs atomically. It alone rules out replays, so that
// is true of whichever server a command reaches.
namespace sipauth::detail::redis {

extern const std::string_view record_script;

/// What a server showed when we logged in.
struct ServerFacts {
  std::string run_id{};
  /// The script reads today's instead, where it may.
  std::string replication_id{};
  bool may_evict = false;
  /// Empty to send the script's text instead.
  std::string script_hash{};
};

/// `spare` is the generation to start if one is needed. It must never be offered again.
void write_record(Stream& stream, const ServerFacts& server, const std::string& key_prefix,
                  const NonceUse& use, std::uint64_t spare);

struct ScriptAnswer {
  static std::optional<ScriptAnswer> parse(std::string_view text);

  Recorded recorded = Recorded::unavailable;
  std::uint64_t generation = 0;
  Time time{};
  bool time_barred = false;
  bool info_barred = false;
};

}  // namespace sipauth::detail::redis
