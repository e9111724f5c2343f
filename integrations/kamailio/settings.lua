-- Reads and checks the settings of sipauth.cfg.
-- luacheck: read globals KSR

local TYPES = {
  key_file = "string", replay_file = "string", replay_capacity = "number", redis_url = "string",
  algorithms = "string", nonce_lifetime = "number", allow_no_qop = "number", realm = "string",
  uri_check = "string", table = "string", columns = "string", no_database = "number",
  use_domain = "number", multidomain = "number", log_successes = "number", log_file = "string",
  module_dir = "string", remember_offers = "number", phones_file = "string", ephemeral_file = "string",
  load_credentials = "string",
}
local NOT_DEFINED = -1
local USUAL_NONCE_LIFETIME = 300

local function refuse(message) error("sipauth: " .. message, 0) end

-- It is on if it is defined as 1 or without a value, which no assignment in sipauth.cfg could read.
local function switch(name)
  local value = (KSR.kx.get_def(name) or ""):match("^%s*(.-)%s*$")
  if value ~= "" and value ~= "0" and value ~= "1" then refuse(name .. " must be 0 or 1") end
  return value ~= "0"
end

local function read()
  KSR.route("SIPAUTH_SETTINGS")
  local settings = {}
  for name, wanted in pairs(TYPES) do
    settings[name] = KSR.pv.get("$var(sipauth_" .. name .. ")")
    if type(settings[name]) ~= wanted then refuse("SIPAUTH_" .. name:upper() .. " must be a " .. wanted) end
  end
  settings.md5_fallback, settings.limit_guesses = switch("SIPAUTH_MD5_FALLBACK"), switch("SIPAUTH_LIMIT_GUESSES")
  settings.has_phones = settings.md5_fallback or settings.limit_guesses
  -- Without these files, each worker would have a key and a memory of its own.
  if settings.key_file == "" then refuse("SIPAUTH_KEY_FILE is empty") end
  if settings.replay_file == "" and settings.redis_url == "" then refuse("SIPAUTH_REPLAY_FILE is empty") end
  if settings.phones_file == "" and settings.has_phones then refuse("SIPAUTH_PHONES_FILE is empty") end
  if not ({strict = true, usual = true, any = true})[settings.uri_check] then
    refuse('SIPAUTH_URI_CHECK must be "strict", "usual" or "any"')
  end
  return settings
end

-- Adds what the operator has told Kamailio's own modules. `use_domain` becomes a boolean.
local function follow_modules(settings, host)
  local parameter = host.parameter
  -- A forger would be sent the nonces of another source, and could spend its budget.
  if settings.limit_guesses and host.replies_to_via() then refuse("SIPAUTH_LIMIT_GUESSES needs reply_to_via=0") end
  if settings.no_database == 0 and not parameter("auth_db", "db_url") then
    refuse("load auth_db, or define SIPAUTH_NO_DATABASE")
  end
  settings.realm_prefix = parameter("auth", "realm_prefix")
  if settings.algorithms == "" then
    local algorithm = parameter("auth", "algorithm")
    settings.algorithms = (algorithm == "" or algorithm == "MD5") and "SHA-256,MD5" or algorithm
  end
  if settings.nonce_lifetime == NOT_DEFINED then
    settings.nonce_lifetime = math.max(1, math.min(parameter("auth", "nonce_expire"), USUAL_NONCE_LIFETIME))
  end
  if settings.use_domain == NOT_DEFINED then
    settings.use_domain = settings.multidomain ~= 0 or parameter("auth", "use_domain") ~= 0
      or (parameter("auth_db", "use_domain") or 0) ~= 0
  else
    settings.use_domain = settings.use_domain ~= 0
  end
end

return {read = read, follow_modules = follow_modules}
