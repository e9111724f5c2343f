#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "redis/job.hpp"
#include "redis/script_text.hpp"
#include "redis/server_facts.hpp"
#include "redis/stream.hpp"

// A call of the script, and its answer.
namespace sipauth::detail::redis {

/// `script_hash` is that of the server's layout, or empty to send the script's text instead.
/// `spare` is the generation to start if one is needed. It must never be offered again.
void write_record(Stream& stream, const ServerFacts& server, std::string_view script_hash,
                  const Lanes& lanes, const Job& job, std::uint64_t spare);

struct ScriptAnswer {
  static std::optional<ScriptAnswer> parse(std::string_view text);

  Recorded recorded = Recorded::unavailable;
  std::uint64_t generation = 0;
  Time time{};
  /// That of the lane's latest write.
  Stamp stamp{};
  bool time_barred = false;
  /// Records went missing before their time.
  bool found_loss = false;
  /// Nonces go stale by Redis's clock, and not by the node's alone.
  bool goes_by_clock = false;
};

}  // namespace sipauth::detail::redis
