#include "redis/script_text.hpp"

#include <string_view>

#include "redis/lanes.hpp"

namespace sipauth::detail::redis {
namespace {

// The scripts state these numbers again.
static_assert(retransmission_window == std::chrono::milliseconds(32000));
static_assert(sheet_period == std::chrono::milliseconds(32000));

// What both layouts start with. Times are in milliseconds.
constexpr std::string_view common_part = R"lua(
local lane_key, record_key, tag_key = KEYS[1], KEYS[2], KEYS[3]
local run_id, replication_id, reads_info, spare = ARGV[1], ARGV[2], ARGV[3] ~= '', ARGV[4]
local claimed, action, count = ARGV[5], ARGV[6], tonumber(ARGV[7])
local issued, node_time, keep_until = tonumber(ARGV[8]), tonumber(ARGV[9]), tonumber(ARGV[10])
local first_use, retransmission, replay, forgotten = '0', '1', '2', '3'
local retransmission_window = 32000
local notes = ''
if redis.replicate_commands then redis.replicate_commands() end

if reads_info then
  local replication = redis.call('INFO', 'replication')
  if not replication:find('role:master', 1, true) then
    return redis.error_reply('READONLY this server is not the primary')
  end
  replication_id = replication:match('master_replid:(%x+)') or ''
end

local clock = redis.pcall('TIME')
local redis_time
if clock.err then
  notes = 'T'
  local server = reads_info and redis.call('INFO', 'server') or ''
  redis_time = tonumber(server:match('server_time_usec:(%d+)%d%d%d') or '')
else
  redis_time = clock[1] * 1000 + math.floor(clock[2] / 1000)
end
local time = redis_time or node_time

-- A restart may load an old snapshot, and a primary that was a replica meanwhile may lack what it
-- once recorded. So a generation is good for one term of one process as the primary.
local function current_term(stored_term)
  local term = run_id .. '/' .. replication_id
  if term == stored_term or not reads_info then return term end
  -- Behind a proxy, this may not be the process that the node logged in to.
  return redis.call('INFO', 'server'):match('run_id:(%S+)') .. '/' .. replication_id
end

-- The window of replay/window.hpp, in arithmetic that doubles hold. Gives the result, and after a
-- first use the window to store.
local function use_count(window)
  if not window then return first_use, ARGV[7] .. ' 0' end
  local highest, below = window:match('(%d+) (%d+)')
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
  return first_use, string.format('%.0f %.0f', highest, below)
end

-- Calls the layout's use() if the nonce is of this generation. A tag that is lost only turns a
-- retransmission into a replay.
local function decide(generation, use)
  if claimed ~= generation then return forgotten end
  local result = action == 'look' and forgotten or use()
  if action == 'untagged' then return result end
  if result == first_use then
    redis.call('SET', tag_key, ARGV[9], 'PX', '32000')
    return result
  end
  local accepted = tonumber(redis.call('GET', tag_key) or '')
  local is_recent = accepted and math.abs(node_time - accepted) <= retransmission_window
  return is_recent and retransmission or result
end

local function reply(result, generation, stamp)
  return string.format('%s %s %d %s %s', result, generation, time / 1000, stamp, notes)
end
)lua";

// The lane's key is its ledger, and the record's key is a sheet. Every write takes the lane's next
// stamp, which goes into both. No clock has a part in ruling out a replay.
constexpr std::string_view sheets_part = R"lua(
local nonce, stamp_seen = ARGV[11], tonumber(ARGV[12])
local sheet_period = 32000

-- A sheet's entry in the ledger is its stamp, the second at which it expires, and its number of
-- writes. The horizon is the time of issue before which an entry may have been pruned.
local generation, stored_term, horizon, stamp, entry = unpack(
  redis.call('HMGET', lane_key, 'generation', 'term', 'horizon', 'stamp', record_key))
horizon, stamp = tonumber(horizon or '0'), stamp or '0'
local term = current_term(stored_term)

local function start_generation()
  -- Stamps rise by less than one a microsecond, so this is above what any node has seen.
  stamp = string.format('%.0f', math.max(time * 1000, tonumber(stamp), stamp_seen) + 1)
  generation, horizon = spare, 0
  redis.call('HSET', lane_key, 'generation', generation, 'term', term, 'horizon', '0', 'stamp', stamp)
end

local went_back = tonumber(stamp) < stamp_seen
if went_back then notes = notes .. 'L' end
-- A horizon in the future is from a clock that has been set back, and would bar every new nonce.
if term ~= stored_term or went_back or horizon > time then start_generation() end

-- Each new sheet pays for a look at a few entries, so that no call takes long.
local function prune()
  local scan = redis.call('HSCAN', lane_key, redis.call('HMGET', lane_key, 'cursor')[1] or '0')
  local fields, expired = scan[2], {}
  for i = 1, #fields, 2 do
    local period = fields[i]:match(':(%d+):%d+$')
    if period and fields[i + 1]:match(' (%d+)') * 1000 < time then
      expired[#expired + 1] = fields[i]
      horizon = math.max(horizon, (period + 1) * sheet_period)
    end
  end
  redis.call('HSET', lane_key, 'cursor', scan[1], 'horizon', string.format('%.0f', horizon))
  for _, field in ipairs(expired) do redis.call('HDEL', lane_key, field) end
end

local function use()
  if not entry and issued < horizon then return forgotten end
  local entered_stamp, expiry, writes = false, 0, 0
  if entry then
    entered_stamp, expiry, writes = entry:match('(%d+) (%d+) (%d+)')
    expiry = tonumber(expiry)
  end
  local sheet = redis.call('HMGET', record_key, 'stamp', nonce)
  if sheet[1] ~= entered_stamp then
    local has_expired = entry and expiry * 1000 <= time + 1000
    if not has_expired then notes = notes .. 'L' end
    -- The ledger has been put back. Only this sheet shows that, and it may yet be lost too.
    if tonumber(sheet[1] or '0') > tonumber(entered_stamp or '0') then start_generation() end
    return forgotten
  end
  local result, window = use_count(sheet[2])
  if result ~= first_use then return result end

  -- A sheet outlasts its period by another, so that the horizon stays well in the past.
  local life = math.max(keep_until - node_time, issued + 2 * sheet_period - time, 1000)
  local needed = math.floor((time + life) / 1000)
  stamp, writes = string.format('%.0f', stamp + 1), writes + 1
  redis.call('HSET', lane_key, 'stamp', stamp,
    record_key, string.format('%s %d %d', stamp, math.max(expiry, needed), writes))
  -- Redis packs a hash of up to 512 fields, and searches them one by one, unless it has ever held
  -- a long value. That saves memory in a small sheet, and would cost time in a large one.
  if writes == 32 then redis.call('HSET', record_key, 'stamp', string.rep('-', 65)) end
  redis.call('HSET', record_key, 'stamp', stamp, nonce, window)
  if needed > expiry then redis.call('PEXPIRE', record_key, string.format('%.0f', life)) end
  if not entry then prune() end
  return result
end

local result = decide(generation, use)
return reply(result, generation, stamp)
)lua";

// A key that is gone looks like a nonce that was never used. So this starts a generation at every
// sign that Redis may have dropped one, and goes by Redis's clock for those that have expired.
constexpr std::string_view plain_keys_part = R"lua(
local may_evict = ARGV[11] ~= ''
notes = notes .. 'C'

-- The mark is the latest second seen. If the clock is set back, keys are gone that it calls live.
local generation, mark, evicted, commands, stored_term =
  (redis.call('GET', lane_key) or ''):match('^(%d+) (%d+) (%d+) (%d+) (.*)')
mark, evicted, commands = tonumber(mark or '0'), evicted or '0', commands or '0'
local second = redis_time and math.floor(redis_time / 1000) or mark
local term = current_term(stored_term)
local renew = term ~= stored_term or second < mark

-- The policy may have been another one since the node logged in, or before it did.
if reads_info and (may_evict or second ~= mark or action == 'look' or renew) then
  local stats = redis.call('INFO', 'stats')
  local evicted_now = stats:match('evicted_keys:(%d+)')
  local commands_now = stats:match('total_commands_processed:(%d+)') or '0'
  if may_evict and not evicted_now then
    return redis.error_reply('ERR eviction=allow needs evicted_keys in INFO')
  end
  -- CONFIG RESETSTAT zeroes both counts.
  local was_reset = tonumber(commands_now) < tonumber(commands)
  renew = renew or (evicted_now or '0') ~= evicted or (may_evict and was_reset)
  evicted, commands = evicted_now or '0', commands_now
end
if renew then generation = spare end
if renew or second > mark then
  redis.call('SET', lane_key,
    string.format('%s %d %s %s %s', generation, second, evicted, commands, term))
end

local function use()
  if math.floor(time / 1000) >= math.floor(keep_until / 1000) then return forgotten end
  -- A node that allows less clock skew has an earlier keep_until. Every node keeps a record until
  -- this time, and for a retransmission window past the nonce's end, which node_time is before.
  local surely_kept_until = issued + retransmission_window
  local stored = redis.call('GET', record_key)
  if not stored and time > surely_kept_until and time + 1000 > node_time + retransmission_window then
    return forgotten
  end
  local result, window = use_count(stored)
  if result ~= first_use then return result end
  if stored then
    redis.call('SET', record_key, window, 'KEEPTTL')
  else
    local life = math.max(keep_until, surely_kept_until + 1000) - time
    redis.call('SET', record_key, window, 'PX', string.format('%.0f', life))
  end
  return result
end

local result = decide(generation, use)
return reply(result, generation, '0')
)lua";

}  // namespace

std::string script_text(Layout layout) {
  return std::string(common_part).append(layout == Layout::sheets ? sheets_part : plain_keys_part);
}

}  // namespace sipauth::detail::redis
