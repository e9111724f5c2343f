-- Saves the query for a challenge. When a phone authenticates, its row has just been read, and what
-- that allows is noted in memory that all workers share.
--
-- A note serves only the address and port that authenticated, so no stranger's challenge comes any
-- sooner for it. It serves once, so a phone that cannot answer an outdated offer gets the right one
-- when it tries again. It never decides whether credentials are accepted.
-- luacheck: read globals KSR

local TABLE = "sipauth_offers"
local LONGEST_NOTE = 200
local sub = string.sub
local get, set, remove = KSR.htable.sht_get, KSR.htable.sht_sets, KSR.htable.sht_rm

-- There are few short keys, which bounds the memory. Users who share one cost each other a query.
return function(short_key)
  local notes = {}

  -- `all` is what the configuration allows for the request, and `offered` the user's part of that.
  function notes.put(offered, all, source, user, realm)
    local note = all .. " " .. source .. " " .. user .. "@" .. realm .. "\n" .. offered
    if #note <= LONGEST_NOTE then set(TABLE, short_key(user, realm), note) end
  end

  function notes.take(all, source, user, realm)
    local key, head = short_key(user, realm), all .. " " .. source .. " " .. user .. "@" .. realm .. "\n"
    local note = get(TABLE, key)
    if not note or sub(note, 1, #head) ~= head then return nil end
    remove(TABLE, key)
    return sub(note, #head + 1)
  end

  return notes
end
