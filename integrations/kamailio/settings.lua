-- Reads and checks the settings of sipauth.cfg.
-- luacheck: read globals KSR

local TYPES = {
  key_file = "string", replay_file = "string", replay_capacity = "number", redis_url = "string",
  algorithms = "string", nonce_lifetime = "number", allow_no_qop = "number", realm = "string",
  uri_check = "string", table = "string", columns = "string", load_credentials = "string",
  use_domain = "number", log_successes = "number", log_file = "string", module_dir = "string",
  remember_offers = "number",
}

local function refuse(message) error("sipauth: " .. message, 0) end

local function read_file(path)
  local file = io.open(path)
  if not file then return "" end
  local text = file:read("*a")
  file:close()
  return text or ""
end

-- The file, among this one and those that it includes, that gives load_credentials a value.
local function file_with_load_credentials(path, seen)
  if seen[path] then return nil end
  seen[path] = true
  for line in read_file(path):gsub("/%*.-%*/", ""):gmatch("[^\n]+") do
    local value = line:match('^%s*modparam%s*%(%s*"auth_db"%s*,%s*"load_credentials"%s*,(.*)')
    if value and not value:find('^%s*""') then return path end
    local included = line:match('^%s*#?!?i[a-z]+_file%s+"(.-)"')
    if included then
      if included:sub(1, 1) ~= "/" then included = (path:match("^.*/") or "") .. included end
      local found = file_with_load_credentials(included, seen)
      if found then return found end
    end
  end
end

-- auth_db has one load_credentials, which sipauth.cfg sets and which nobody can read back. Were the
-- operator's own lost without a word, a test such as `if ($avp(blocked) == 1)` would let all pass.
local function check_load_credentials(settings)
  if settings.load_credentials ~= "" then return end
  local arguments = read_file("/proc/self/cmdline"):gsub("%z", "\n")
  local main = arguments:match("\n%-f\n?([^\n]+)") or "/etc/kamailio/kamailio.cfg"
  local file = file_with_load_credentials(main, {})
  if file then
    refuse("sipauth.cfg replaces the load_credentials in " .. file .. ": give its value as SIPAUTH_LOAD_CREDENTIALS")
  end
end

return function()
  if KSR.route("SIPAUTH_SETTINGS") <= 0 then refuse("sipauth.cfg is not included") end
  local settings = {}
  for name, wanted in pairs(TYPES) do
    settings[name] = KSR.pv.get("$var(sipauth_" .. name .. ")")
    if type(settings[name]) ~= wanted then refuse("SIPAUTH_" .. name:upper() .. " must be a " .. wanted) end
  end
  -- Without these files, each worker would have a key and a memory of its own.
  if settings.key_file == "" then refuse("SIPAUTH_KEY_FILE is empty") end
  if settings.replay_file == "" and settings.redis_url == "" then refuse("SIPAUTH_REPLAY_FILE is empty") end
  if not ({strict = true, usual = true, any = true})[settings.uri_check] then
    refuse('SIPAUTH_URI_CHECK must be "strict", "usual" or "any"')
  end
  check_load_credentials(settings)
  return settings
end
