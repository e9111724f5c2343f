-- Saves the query for a challenge. When a phone authenticates, its row has just been read, and what
-- that allows is noted in memory that all workers share.
--
-- A note serves only the address and port that authenticated, so no stranger's challenge comes any
-- sooner for it. It serves once, so a phone that cannot answer an outdated offer gets the right one
-- when it tries again. It never decides whether credentials are accepted.
-- luacheck: read globals KSR

local TABLE = "sipauth_offers"
local LONGEST_NOTE = 200
local byte, char = string.byte, string.char

local function hash_of(text, hash)
  for place = 1, #text, 4 do
    local a, b, c, d = byte(text, place, place + 3)
    hash = (hash * 65599 + a + (b or 0) * 257 + (c or 0) * 66049 + (d or 0) * 16974593) % 2147483647
  end
  return hash
end

-- One of 31 * 32 * 33 keys, which bounds the memory. Users who share one cost each other a query.
local last_realm, realm_hash
local function key_for(user, realm)
  if realm ~= last_realm then last_realm, realm_hash = realm, hash_of(realm, 0) end
  local hash = hash_of(user, realm_hash)
  return char(48 + hash % 31, 48 + hash % 32, 48 + hash % 33)
end

local function note_of(offered, request, user)
  return offered .. " " .. request.offer.all .. " " .. request.source .. " " .. user .. "@" .. request.realm
end

local notes = {}

function notes.put(request, user, offered)
  local note = note_of(offered, request, user)
  if #note <= LONGEST_NOTE then KSR.htable.sht_sets(TABLE, key_for(user, request.realm), note) end
end

function notes.take(request, user)
  local key = key_for(user, request.realm)
  local note = KSR.htable.sht_get(TABLE, key)
  if not note then return nil end
  local offered = note:sub(1, note:find(" ", 1, true) - 1)
  if note ~= note_of(offered, request, user) then return nil end
  KSR.htable.sht_rm(TABLE, key)
  return offered
end

return notes
