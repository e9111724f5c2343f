-- The functions that sipauth.cfg calls. Kamailio runs this file in each of its processes, in the
-- Lua state that it shares with the operator's own scripts.
-- luacheck: globals sipauth_authenticate sipauth_open sipauth_strip sipauth_strip_early
-- luacheck: read globals KSR

local folder = debug.getinfo(1, "S").source:match("^@(.*)/")

-- All are read now, so that an upgrade under a running Kamailio cannot mix two releases.
local files = {}
for name in ([[address binding claims columns credentials gate ha1 log offer offer_notes reply script_secrets servers
               settings subscriber]]):gmatch("%S+") do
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

  local ha1_in = files.ha1(host.is_hex)
  local parts = {reply = files.reply, log = files.log(settings), has_avps = host.avp_test()}
  parts.script_secrets = files.script_secrets(ha1_in)
  parts.script_offers = files.offer(settings, parts.script_secrets)
  if settings.no_database == 0 then
    parts.subscribers = files.subscriber(settings, files.columns(settings.columns, host.parameter), host, ha1_in)
    parts.table_offers = files.offer(settings, parts.subscribers)
    parts.offer_notes = settings.remember_offers ~= 0 and files.offer_notes(host.short_key) or nil
  end
  parts.server_for = files.servers(settings, load_module("sipauth", settings.module_dir), parts.log)
  parts.address = files.address(settings, host)
  parts.claims = files.claims(settings, parts.address, host.parameter)
  parts.credentials = files.credentials(settings, parts.address, parts.server_for, parts.reply)
  parts.binding_for = files.binding(settings, host.parameter)
  gate = files.gate(settings, parts)
  return gate
end

local set_number = KSR.pv.seti

-- Calls that function of the gate, and hands its outcome to sipauth.cfg.
local function entry(name)
  return function(source)
    local outcome = (gate or open_gate())[name](source)
    if outcome and not set_number("$var(sipauth_outcome)", outcome) then files.reply.cannot("set the outcome") end
  end
end

sipauth_authenticate, sipauth_strip, sipauth_strip_early = entry("authenticate"), entry("strip"), entry("strip_early")

function sipauth_open() return gate or open_gate() end
