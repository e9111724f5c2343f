-- Reads secrets through auth_db, which binds the names and knows every database of Kamailio's.
-- luacheck: read globals KSR

local FOUND, NO_SUCH_USER = 1, -2
-- Not KSR.pvx.var_get, which would search through all of the operator's variables.
local get, type = KSR.pv.get, type

-- False if the column is empty, or is not read. auth_db puts the number 0 for NULL.
local function text_in(variable)
  local value = variable and get(variable)
  return value ~= "" and type(value) == "string" and value
end

local function md5_of(text)
  KSR.pv.sets("$var(sipauth_a1)", text)
  return get("$(var(sipauth_a1){s.md5})")
end

return function(settings, columns, host, ha1_in)
  local table_name, use_domain, uri_of = settings.table, settings.use_domain, host.uri_of
  -- Then auth_db goes by the HA1, and nothing says that the password is kept up to date.
  local password_may_be_old = settings.columns == "" and host.parameter("auth_db", "calculate_ha1") == 0

  local operators_list = host.parameter("auth_db", "load_credentials")
  if settings.load_credentials ~= "" then
    operators_list = settings.load_credentials:gsub("[; ]*$", "") .. ";" .. operators_list
    host.load_always(operators_list)
  end

  -- A query for those kinds of secret, and for the operator's own load_credentials. A secret goes to a
  -- $var, which unlike an AVP is in the worker's own memory and does not travel with the transaction.
  local function new_query(kinds)
    local variables = {password = false, ha1 = false, ha1b = false, ha1_sha256 = false, ha1_sha512t256 = false}
    local list, names = "", {}
    for place, kind in ipairs(kinds) do
      if columns[kind] then
        variables[kind] = "$var(sipauth_" .. place .. ")"
        list = list .. variables[kind] .. "=" .. columns[kind] .. ";"
        names[#names + 1] = columns[kind]
      end
    end
    return list ~= "" and {
      variables = variables,
      run = host.loading(list .. operators_list, KSR.auth_db.is_subscriber),
      failure = "auth_db cannot read " .. table.concat(names, ",") .. " from " .. table_name
        .. ": the database is down, or a column is missing and SIPAUTH_COLUMNS must say which there are",
    }
  end
  -- An HA1 covers the name, and only ha1b was made with the domain in it.
  local for_plain_name = new_query{"password", "ha1", "ha1_sha256", "ha1_sha512t256"}
  local for_name_with_domain = new_query{"password", "ha1b", password_may_be_old and columns.password and "ha1" or nil}

  local function is_current(password, variables, user, own_domain, realm)
    if not password_may_be_old then return true end
    local ha1b = own_domain and text_in(variables.ha1b)
    local name, ha1 = ha1b and user .. "@" .. own_domain or user, ha1b or text_in(variables.ha1)
    return not ha1 or ha1:lower() == md5_of(name .. ":" .. realm .. ":" .. password)
  end

  -- A secret that is absent is false, since Lua would rebuild `row` for each nil.
  local subscribers, by_password, row = {}, {}, {}

  function subscribers.reads(kind) return columns[kind] ~= nil end

  -- The secrets for the parts of a name in credentials, as the Lua module's look-up gives them. They are
  -- good until the next call.
  function subscribers.find(user, own_domain, realm)
    local query, md5_kind = for_plain_name, "ha1"
    if own_domain then query, md5_kind = for_name_with_domain, "ha1b" end
    local uri = uri_of(user, use_domain and (own_domain or realm) or "invalid")
    if not (query and uri) then return nil end

    local code = query.run(uri, table_name, use_domain and 1 or 0)
    if code == NO_SUCH_USER then return nil end
    if code ~= FOUND then return nil, query.failure end

    local variables = query.variables
    local password = variables.password and text_in(variables.password)
    if password and is_current(password, variables, user, own_domain, realm) then
      by_password.plain_password = password
      return by_password
    end
    local md5, sha256, sha512 = variables[md5_kind], variables.ha1_sha256, variables.ha1_sha512t256
    row.ha1 = md5 and ha1_in(get(md5), md5_kind)
    row.ha1_sha256 = sha256 and ha1_in(get(sha256), "ha1_sha256")
    row.ha1_sha512t256 = sha512 and ha1_in(get(sha512), "ha1_sha512t256")
    return row
  end

  return subscribers
end
