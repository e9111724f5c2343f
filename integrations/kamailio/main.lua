-- The functions that sipauth.cfg calls. Kamailio runs this file in each of its processes, in the
-- Lua state that it shares with the operator's own scripts.
-- luacheck: globals sipauth_authenticate sipauth_strip sipauth_strip_early
-- luacheck: read globals KSR

local folder = debug.getinfo(1, "S").source:match("^@(.*)/")

-- All are read now, so that an upgrade under a running Kamailio cannot mix two releases.
local files = {}
for name in ("address columns credentials gate log offer offer_notes reply script_secrets servers settings subscriber")
    :gmatch("%S+") do
  files[name] = dofile(folder .. "/" .. name .. ".lua")
end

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
  local settings = files.settings.read()
  local host = load_module("sipauth.kamailio", settings.module_dir)
  files.settings.follow_modules(settings, host)

  local parts = {reply = files.reply, script_secrets = files.script_secrets, log = files.log(settings)}
  parts.server_for = files.servers(settings, load_module("sipauth", settings.module_dir), parts.log)
  parts.address = files.address(settings, host)
  parts.credentials = files.credentials(settings, parts.address, parts.server_for, parts.reply)
  parts.script_offers = files.offer(settings, parts.script_secrets)
  if settings.no_database == 0 then
    parts.subscribers = files.subscriber(settings, files.columns(settings.columns, host.parameter), host)
    parts.table_offers = files.offer(settings, parts.subscribers)
    parts.offer_notes = settings.remember_offers ~= 0 and files.offer_notes(host.short_key) or nil
  end
  gate = files.gate(settings, parts)
  return gate
end

local set_number = KSR.pv.seti
local function hand_back(outcome)
  if outcome and not set_number("$var(sipauth_outcome)", outcome) then error("sipauth: cannot set the outcome", 0) end
end

function sipauth_authenticate(source) hand_back((gate or open_gate()).authenticate(source)) end

function sipauth_strip() hand_back((gate or open_gate()).strip()) end

function sipauth_strip_early() hand_back((gate or open_gate()).strip_early()) end
