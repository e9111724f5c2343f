#include "redis/script.hpp"

#include <span>

#include "base/ascii.hpp"
#include "base/number.hpp"
#include "redis/protocol.hpp"
#include "sipauth/digest.hpp"

namespace sipauth::detail::redis {
namespace {

std::string milliseconds_of(Time time) { return std::to_string(time.time_since_epoch().count()); }

// What the two layouts' calls differ in.
struct LayoutWords {
  std::string lane_key;
  std::string record_key;
  std::string first_argument;
  std::string second_argument{};
};

LayoutWords words_for(const ServerFacts& server, const Lanes& lanes, const Job& job) {
  using std::to_string;
  const std::string& prefix = lanes.prefix(job.lane);
  const NonceUse& use = job.use;
  if (server.layout() == Layout::plain_keys) {
    const Digest id{std::span<const std::uint8_t, 16>(use.id)};
    return {prefix + "generation", prefix + "nonce:" + std::string(id.hex()),
            server.may_evict() ? "evicts" : ""};
  }
  const Sheet sheet = Lanes::sheet_of(use.ticket);
  return {prefix + "ledger",
          prefix + "sheet:" + to_string(use.ticket.generation) + ':' + to_string(sheet.period) +
              ':' + to_string(sheet.number),
          std::string(use.id.begin(), use.id.end()),
          to_string(static_cast<std::uint64_t>(lanes.latest_stamp(job.lane)))};
}

}  // namespace

void write_record(Stream& stream, const ServerFacts& server, std::string_view script_hash,
                  const Lanes& lanes, const Job& job, std::uint64_t spare) {
  using std::to_string;
  const NonceUse& use = job.use;
  const bool by_hash = !script_hash.empty();
  const std::string text = by_hash ? "" : script_text(server.layout());
  const LayoutWords words = words_for(server, lanes, job);
  const std::string_view action = use.expired ? "look" : use.tag ? "tagged" : "untagged";
  write_command(
      stream,
      {by_hash ? "EVALSHA" : "EVAL", by_hash ? script_hash : text, "3", words.lane_key,
       words.record_key, lanes.prefix(job.lane) + "tag:" + (use.tag ? to_string(*use.tag) : "none"),
       server.run_id, server.replication_id, server.scripts_read_info ? "info" : "",
       to_string(spare), to_string(use.ticket.generation), action, to_string(use.nonce_count),
       milliseconds_of(Lanes::issued_at(use.ticket)), milliseconds_of(use.now),
       milliseconds_of(use.keep_until), words.first_argument, words.second_argument});
}

// A digit for Recorded, the generation, the second, the stamp, and a letter for each note.
std::optional<ScriptAnswer> ScriptAnswer::parse(std::string_view text) {
  const auto recorded = whole_number<std::uint8_t>(take_until(text, ' '));
  const auto generation = whole_number<std::uint64_t>(take_until(text, ' '));
  const auto second = whole_number<std::uint32_t>(take_until(text, ' '));
  const auto stamp = whole_number<std::uint64_t>(take_until(text, ' '));
  if (!recorded || !generation || !second || !stamp ||
      *recorded > static_cast<std::uint8_t>(Recorded::forgotten)) {
    return std::nullopt;
  }
  return ScriptAnswer{.recorded = static_cast<Recorded>(*recorded),
                      .generation = *generation,
                      .time = Time(std::chrono::seconds(*second)),
                      .stamp = Stamp{*stamp},
                      .time_barred = text.find('T') != npos,
                      .found_loss = text.find('L') != npos,
                      .goes_by_clock = text.find('C') != npos};
}

}  // namespace sipauth::detail::redis
