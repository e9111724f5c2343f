-- Reads secrets through auth_db, which binds the names and knows every database of Kamailio's.
-- luacheck: read globals KSR

local KNOWN_COLUMNS = {password = true, ha1 = true, ha1b = true, ha1_sha256 = true, ha1_sha512t256 = true}
local FOUND, NO_SUCH_USER = 1, -2
-- auth_db puts text into a column's variable, or 0 for NULL. So this shows that it put nothing.
local NOT_LOADED = -1
-- Not KSR.pvx.var_get, which would search through all of the operator's variables.
local get, type = KSR.pv.get, type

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

local function is_loaded(variables)
  for _, variable in pairs(variables) do
    if get(variable) == NOT_LOADED then return false end
  end
  return true
end

-- Nil if the column is empty, or is not read.
local function text_in(variable)
  local value = variable and get(variable)
  if value ~= "" and type(value) == "string" then return value end
end

return function(settings, uri_of)
  local variables = variables_for(settings.columns)
  local table_name, use_domain = settings.table, settings.use_domain ~= 0
  local query_failed = "auth_db cannot read " .. settings.columns .. " from " .. table_name
    .. ": the database is down, a column is missing, or load_credentials is set after sipauth.cfg"
  local subscribers, loads_ours = {}, false

  function subscribers.reads(column) return variables[column] ~= nil end

  -- The secrets for the parts of a name in credentials, as the Lua module's look-up gives them.
  function subscribers.find(user, own_domain, realm)
    local uri = uri_of(user, use_domain and (own_domain or realm) or "invalid")
    if not uri then return nil end

    local code = KSR.auth_db.is_subscriber(uri, table_name, use_domain and 1 or 0)
    if code == NO_SUCH_USER then return nil end
    if code ~= FOUND then return nil, query_failed end
    -- What auth_db loads is fixed when Kamailio starts, so one look is enough.
    loads_ours = loads_ours or is_loaded(variables)
    if not loads_ours then return nil, "load_credentials is set after sipauth.cfg: use SIPAUTH_LOAD_CREDENTIALS" end

    local password = text_in(variables.password)
    if password then return {plain_password = password} end
    -- An HA1 covers the name, and only ha1b was made with the domain in it.
    if own_domain then return {ha1 = text_in(variables.ha1b)} end
    local row = {ha1 = text_in(variables.ha1)}
    if variables.ha1_sha256 then row.ha1_sha256 = text_in(variables.ha1_sha256) end
    if variables.ha1_sha512t256 then row.ha1_sha512t256 = text_in(variables.ha1_sha512t256) end
    return row
  end

  return subscribers
end
