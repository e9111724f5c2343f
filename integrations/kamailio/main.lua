-- The functions that sipauth.cfg calls. Kamailio runs this file in each of its processes, in the
-- Lua state that it shares with the operator's own scripts.
-- luacheck: globals sipauth_authenticate sipauth_strip sipauth_strip_early
-- luacheck: read globals KSR

local folder = debug.getinfo(1, "S").source:match("^@(.*)/")
local function part(name) return dofile(folder .. "/" .. name .. ".lua") end

-- All are read now, so that an upgrade under a running Kamailio cannot mix two releases.
local address, new_gate, new_offers = part("address"), part("gate"), part("offer")
local new_servers, read_settings, new_subscribers = part("servers"), part("settings"), part("subscriber")
local offer_notes = part("offer_notes")

-- The settings can be read only while there is a request. After a failure the next one tries again.
local gate
local function open_gate()
  local settings = read_settings()
  local subscribers = new_subscribers(settings, address)
  gate = new_gate(settings, address, new_servers(settings), subscribers, new_offers(settings, subscribers),
                  settings.remember_offers ~= 0 and offer_notes or nil)
  return gate
end

function sipauth_authenticate(source)
  KSR.pv.seti("$var(sipauth_outcome)", (gate or open_gate()).authenticate(source))
end

function sipauth_strip()
  KSR.pv.seti("$var(sipauth_outcome)", (gate or open_gate()).strip())
end

function sipauth_strip_early()
  KSR.pv.seti("$var(sipauth_outcome)", (gate or open_gate()).strip_early())
end
