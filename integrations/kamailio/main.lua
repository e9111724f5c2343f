-- The functions that sipauth.cfg calls. Kamailio runs this file in each of its processes, in the
-- Lua state that it shares with the operator's own scripts.
-- luacheck: globals sipauth_authenticate sipauth_strip sipauth_strip_early
-- luacheck: read globals KSR

local folder = debug.getinfo(1, "S").source:match("^@(.*)/")
local function part(name) return dofile(folder .. "/" .. name .. ".lua") end

-- All are read now, so that an upgrade under a running Kamailio cannot mix two releases.
local new_address, new_gate, new_offers = part("address"), part("gate"), part("offer")
local new_servers, read_settings, new_subscribers = part("servers"), part("settings"), part("subscriber")
local new_offer_notes = part("offer_notes")

local function load_module(name, module_dir)
  local own_path = package.cpath
  package.cpath = module_dir .. "/" .. _VERSION:match("%d+%.%d+") .. "/?.so;" .. own_path
  local loaded, module = pcall(require, name)
  package.cpath = own_path
  if not loaded then error("sipauth: " .. module, 0) end
  return module
end

-- The settings can be read only while there is a request. After a failure the next one tries again.
local gate
local function open_gate()
  local settings = read_settings()
  local servers = new_servers(settings, load_module("sipauth", settings.module_dir))
  local texts = load_module("sipauth.kamailio", settings.module_dir)
  local subscribers = new_subscribers(settings, texts.uri_of)
  gate = new_gate(settings, new_address(texts.is_host), servers, subscribers, new_offers(settings, subscribers),
                  settings.remember_offers ~= 0 and new_offer_notes(texts.short_key) or nil)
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
