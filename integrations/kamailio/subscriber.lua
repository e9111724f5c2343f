-- Reads secrets through auth_db, which binds the names and knows every database of Kamailio's.
-- luacheck: read globals KSR

local FOUND, NO_SUCH_USER = 1, -2
-- Not KSR.pvx.var_get, which would search through all of the operator's variables.
local get, type = KSR.pv.get, type

-- Nil if the column is empty, or is not read. auth_db puts the number 0 for NULL.
local function text_in(variable)
  local value = variable and get(variable)
  if value ~= "" and type(value) == "string" then return value end
end

local function md5(text)
  KSR.pv.sets("$var(sipauth_a1)", text)
  return get("$(var(sipauth_a1){s.md5})")
end

return function(settings, columns, host)
  local table_name, use_domain, uri_of = settings.table, settings.use_domain, host.uri_of
  -- Then auth_db goes by the HA1, and nothing has kept the password up to date.
  local password_may_be_old = host.parameter("auth_db", "calculate_ha1") == 0

  -- A query for those kinds of secret, and for the operator's own load_credentials. A secret goes to a
  -- $var, which unlike an AVP is in the worker's own memory and does not travel with the transaction.
  local function new_query(kinds)
    local variables, list, names = {}, "", {}
    for place, kind in ipairs(kinds) do
      if columns[kind] then
        variables[kind] = "$var(sipauth_" .. place .. ")"
        list = list .. variables[kind] .. "=" .. columns[kind] .. ";"
        names[#names + 1] = columns[kind]
      end
    end
    return list ~= "" and {
      variables = variables,
      run = host.loading(list .. host.parameter("auth_db", "load_credentials"), KSR.auth_db.is_subscriber),
      failure = "auth_db cannot read " .. table.concat(names, ",") .. " from " .. table_name
        .. ": the database is down, or a column is missing and SIPAUTH_COLUMNS must say which there are",
    }
  end
  -- An HA1 covers the name, and only ha1b was made with the domain in it.
  local for_plain_name = new_query{"password", "ha1", "ha1_sha256", "ha1_sha512t256"}
  local for_name_with_domain = new_query{"password", "ha1b", password_may_be_old and columns.password and "ha1" or nil}

  local function is_current(password, variables, user, own_domain, realm)
    if not password_may_be_old then return true end
    local name, ha1 = user, text_in(variables.ha1)
    if not ha1 and own_domain then name, ha1 = user .. "@" .. own_domain, text_in(variables.ha1b) end
    return not ha1 or ha1:lower() == md5(name .. ":" .. realm .. ":" .. password)
  end

  local subscribers = {}

  function subscribers.reads(kind) return columns[kind] ~= nil end

  -- The secrets for the parts of a name in credentials, as the Lua module's look-up gives them.
  function subscribers.find(user, own_domain, realm)
    local query = for_plain_name
    if own_domain then query = for_name_with_domain end
    local uri = uri_of(user, use_domain and (own_domain or realm) or "invalid")
    if not (query and uri) then return nil end

    local code = query.run(uri, table_name, use_domain and 1 or 0)
    if code == NO_SUCH_USER then return nil end
    if code ~= FOUND then return nil, query.failure end

    local variables = query.variables
    local password = text_in(variables.password)
    if password and is_current(password, variables, user, own_domain, realm) then return {plain_password = password} end
    if own_domain then return {ha1 = text_in(variables.ha1b)} end
    local row = {ha1 = text_in(variables.ha1)}
    if variables.ha1_sha256 then row.ha1_sha256 = text_in(variables.ha1_sha256) end
    if variables.ha1_sha512t256 then row.ha1_sha512t256 = text_in(variables.ha1_sha512t256) end
    return row
  end

  return subscribers
end
