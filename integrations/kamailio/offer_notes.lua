-- Saves the query for a challenge. When a phone authenticates, its row has just been read, and what
-- that allows is noted in memory that all workers share.
--
-- A note serves only the address and port that authenticated, so no stranger's challenge comes any
-- sooner for it. It serves once, so a phone that cannot answer an outdated offer gets the right one
-- when it tries again. It never decides whether credentials are accepted.
-- luacheck: read globals KSR

local TABLE = "sipauth_offers"
local LONGEST_NOTE = 200
local find, sub = string.find, string.sub
local htable = KSR.htable

local function note_of(offered, all, source, user, realm)
  return offered .. " " .. all .. " " .. source .. " " .. user .. "@" .. realm
end

-- There are few short keys, which bounds the memory. Users who share one cost each other a query.
return function(short_key)
  local notes = {}

  -- `all` is what the configuration allows for the request, and `offered` the user's part of that.
  function notes.put(offered, all, source, user, realm)
    local note = note_of(offered, all, source, user, realm)
    if #note <= LONGEST_NOTE then htable.sht_sets(TABLE, short_key(user, realm), note) end
  end

  function notes.take(all, source, user, realm)
    local key = short_key(user, realm)
    local note = htable.sht_get(TABLE, key)
    if not note then return nil end
    local offered = sub(note, 1, find(note, " ", 1, true) - 1)
    if note ~= note_of(offered, all, source, user, realm) then return nil end
    htable.sht_rm(TABLE, key)
    return offered
  end

  return notes
end
