#include "redis/script.hpp"

#include <span>

#include "base/ascii.hpp"
#include "base/number.hpp"
#include "redis/protocol.hpp"
#include "sipauth/digest.hpp"

namespace sipauth::detail::redis {

// Times are in milliseconds. The window is that of replay/window.hpp, in arithmetic that doubles
// hold. The reply is a digit for Recorded, the generation, the second, and what was barred.
const std::string_view record_script = R"lua(
local lane_key, nonce_key, tag_key = KEYS[1], KEYS[2], KEYS[3]
local run_id, replication_id, may_evict, spare = ARGV[1], ARGV[2], ARGV[3] ~= '', ARGV[4]
local claimed, action, count = ARGV[5], ARGV[6], tonumber(ARGV[7])
local issued, node_time, keep_until = tonumber(ARGV[8]), tonumber(ARGV[9]), tonumber(ARGV[10])
local first_use, retransmission, replay, forgotten = '0', '1', '2', '3'
local retransmission_window = 32000
local barred = ''
if redis.replicate_commands then redis.replicate_commands() end

local function info(section)
  local text = redis.pcall('INFO', section)
  return type(text) == 'string' and text or ''
end

-- A restart may load an old snapshot, and a primary that was a replica meanwhile may lack what it
-- once recorded. So a generation is good for one term of one process as the primary.
local replication = info('replication')
if replication == '' then
  barred = 'I'
elseif replication:find('role:master', 1, true) then
  replication_id = replication:match('master_replid:(%x+)') or ''
else
  return redis.error_reply('READONLY this server is not the primary')
end
local term = run_id .. '/' .. replication_id
if may_evict then
  local evicted = info('stats'):match('evicted_keys:(%d+)')
  if not evicted then return redis.error_reply('ERR eviction=allow needs INFO in scripts') end
  term = term .. '/' .. evicted
end

-- Keys expire by this server's clock, so only that clock can tell whether one may be gone.
local clock = redis.pcall('TIME')
local time
if clock.err then
  barred = barred .. 'T'
  time = tonumber(info('server'):match('server_time_usec:(%d+)%d%d%d') or '')
else
  time = clock[1] * 1000 + math.floor(clock[2] / 1000)
end
local second = time and math.floor(time / 1000)
time = time or node_time

-- The mark is the latest second seen. If the clock is set back, keys are gone that it calls live.
local stored = redis.call('GET', lane_key) or ''
local generation, mark, stored_term = stored:match('^(%d+) (%d+) (.*)')
mark = tonumber(mark or '0')
local renew = stored_term ~= term or (second or mark) < mark
if renew then generation = spare end
if renew or (second or mark) > mark then
  redis.call('SET', lane_key, string.format('%s %d %s', generation, second or 0, term))
end

local function use()
  if math.floor(time / 1000) >= math.floor(keep_until / 1000) then return forgotten end
  -- A node that allows less clock skew has an earlier keep_until. Every node keeps a record until
  -- this time, and for a retransmission window past the nonce's end, which node_time is before.
  local surely_kept_until = issued + retransmission_window
  local life = math.max(keep_until, surely_kept_until + 1000) - time
  local highest, below = count, 0
  local state = redis.call('GET', nonce_key)
  if state then
    highest, below = state:match('(%d+) (%d+)')
    highest, below = tonumber(highest), tonumber(below)
    local step = count - highest
    if step == 0 then return replay end
    if step < -32 then return forgotten end
    if step < 0 then
      local bit = 2 ^ (-step - 1)
      if math.floor(below / bit) % 2 == 1 then return replay end
      below = below + bit
    else
      highest = count
      below = step > 32 and 0 or (below * 2 + 1) % 2 ^ (33 - step) * 2 ^ (step - 1)
    end
    life = math.max(life, redis.call('PTTL', nonce_key))
  elseif time > surely_kept_until and time + 1000 > node_time + retransmission_window then
    return forgotten
  end
  redis.call('SET', nonce_key, string.format('%.0f %.0f', highest, below),
    'PX', string.format('%.0f', life))
  return first_use
end

local result = forgotten
if claimed == generation then
  if action ~= 'look' then result = use() end
  if action ~= 'untagged' and result == first_use then
    redis.call('SET', tag_key, ARGV[9], 'PX', retransmission_window)
  elseif action ~= 'untagged' then
    local accepted = tonumber(redis.call('GET', tag_key) or '')
    if accepted and math.abs(node_time - accepted) <= retransmission_window then
      result = retransmission
    end
  end
end
return string.format('%s %s %d %s', result, generation, math.floor(time / 1000), barred)
)lua";

static_assert(retransmission_window == std::chrono::milliseconds(32000));

namespace {

std::string milliseconds_of(Time time) { return std::to_string(time.time_since_epoch().count()); }

}  // namespace

void write_record(Stream& stream, const ServerFacts& server, const std::string& key_prefix,
                  const NonceUse& use, std::uint64_t spare) {
  using std::to_string;
  const bool by_hash = !server.script_hash.empty();
  const Digest id{std::span<const std::uint8_t, 16>(use.id)};
  const std::string_view action = use.expired ? "look" : use.tag ? "tagged" : "untagged";
  write_command(stream,
                {by_hash ? "EVALSHA" : "EVAL", by_hash ? server.script_hash : record_script, "3",
                 key_prefix + "generation", key_prefix + "nonce:" + std::string(id.hex()),
                 key_prefix + "tag:" + (use.tag ? to_string(*use.tag) : "none"), server.run_id,
                 server.replication_id, server.may_evict ? "evicts" : "", to_string(spare),
                 to_string(use.ticket.generation), action, to_string(use.nonce_count),
                 milliseconds_of(Lanes::issued_at(use.ticket)), milliseconds_of(use.now),
                 milliseconds_of(use.keep_until)});
}

std::optional<ScriptAnswer> ScriptAnswer::parse(std::string_view text) {
  const auto recorded = whole_number<std::uint8_t>(take_until(text, ' '));
  const auto generation = whole_number<std::uint64_t>(take_until(text, ' '));
  const auto second = whole_number<std::uint32_t>(take_until(text, ' '));
  if (!recorded || !generation || !second ||
      *recorded > static_cast<std::uint8_t>(Recorded::forgotten)) {
    return std::nullopt;
  }
  return ScriptAnswer{.recorded = static_cast<Recorded>(*recorded),
                      .generation = *generation,
                      .time = Time(std::chrono::seconds(*second)),
                      .time_barred = text.find('T') != npos,
                      .info_barred = text.find('I') != npos};
}

}  // namespace sipauth::detail::redis
