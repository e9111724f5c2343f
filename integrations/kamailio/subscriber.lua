-- Reads secrets through auth_db, which binds the names and knows every database of Kamailio's.
-- luacheck: read globals KSR

local KNOWN_COLUMNS = {password = true, ha1 = true, ha1b = true, ha1_sha256 = true, ha1_sha512t256 = true}
local FOUND, NO_SUCH_USER = 1, -2
-- auth_db puts text into a column's variable, or 0 for NULL. So this shows that it put nothing.
local NOT_LOADED = -1

local function variables_for(columns)
  local variables = {}
  for column in columns:gmatch("[^, ]+") do
    if not KNOWN_COLUMNS[column] then error("sipauth: SIPAUTH_COLUMNS has the unknown column " .. column, 0) end
    variables[column] = "$var(sipauth_column_" .. column .. ")"
    KSR.pv.seti(variables[column], NOT_LOADED)
  end
  if not next(variables) then error("sipauth: SIPAUTH_COLUMNS is empty", 0) end
  return variables
end

-- Takes the row out of the variables, without its empty columns.
local function take_row(variables)
  local row, loaded = {}, true
  for column, variable in pairs(variables) do
    local value = KSR.pv.get(variable)
    KSR.pv.seti(variable, NOT_LOADED)
    if value == NOT_LOADED then loaded = false end
    if type(value) == "string" and value ~= "" then row[column] = value end
  end
  return loaded and row or nil
end

return function(settings, address)
  local variables = variables_for(settings.columns)
  local use_domain = settings.use_domain ~= 0
  local query_failed = "auth_db cannot read " .. settings.columns .. " from " .. settings.table
    .. ": the database is down, a column is missing, or load_credentials is set after sipauth.cfg"
  local subscribers = {}

  function subscribers.reads(column) return variables[column] ~= nil end

  -- The secrets for the name in credentials, as the Lua module's look-up gives them.
  function subscribers.find(name, realm)
    local user, own_domain = address.split_name(name)
    local domain = use_domain and (own_domain or realm) or "invalid"
    -- auth_db takes a URI, of which such a name would be more than the user part.
    if #user > 255 or not user:find("^[^%c:@%[%]]+$") or not address.is_host(domain) then return nil end

    local code = KSR.auth_db.is_subscriber("sip:" .. user .. "@" .. domain, settings.table, use_domain and 1 or 0)
    if code == NO_SUCH_USER then return nil end
    local row = take_row(variables)
    if code ~= FOUND then return nil, query_failed end
    if not row then return nil, "load_credentials is set after sipauth.cfg: use SIPAUTH_LOAD_CREDENTIALS" end

    if row.password then return {plain_password = row.password} end
    -- An HA1 covers the name, and only ha1b was made with the domain in it.
    return own_domain and {ha1 = row.ha1b} or row
  end

  return subscribers
end
