-- User names, hosts and URIs.
-- luacheck: read globals KSR

local find = string.find

local function byte_of(hex) return string.char(tonumber(hex, 16)) end

-- The user part of a URI, as usrloc reads it (RFC 3261 section 19.1.4).
local function unescape(user)
  if not find(user, "%", 1, true) then return user end
  return (user:gsub("%%(%x%x)", byte_of))
end

local function is_ip(host)
  return host:find("^%[") ~= nil or host:find("^%d+%.%d+%.%d+%.%d+$") ~= nil
end

local function is_myself(host) return KSR.is_myself("sip:" .. host) == true end

-- The patterns of the URIs that topoh and topos put in place of a Contact, if they are loaded.
local function masks_of(parameter)
  local masks, name = {}, parameter("topoh", "uparam_name")
  if name then masks[1] = (";" .. name .. "=" .. parameter("topoh", "uparam_prefix")):gsub("%p", "%%%0") end
  if parameter("topos", "storage") then masks[#masks + 1] = "[:=][ab]tpsh%-" end
  return masks
end

return function(settings, host_program)
  local is_host, prefix, masks = host_program.is_host, settings.realm_prefix, masks_of(host_program.parameter)
  local address = {split_name = host_program.split_name}

  function address.same_host(one, other) return one == other or one:lower() == other:lower() end

  -- As the realm_prefix of the auth module.
  function address.without_prefix(host)
    if prefix == "" or #host <= #prefix or host:sub(1, #prefix) ~= prefix then return host end
    return host:sub(#prefix + 1)
  end

  -- Nil for text that is no host.
  function address.realm_of(host) return is_host(host) and address.without_prefix(host) or nil end

  local function is_own_realm(realm)
    return is_host(realm) and (is_myself(realm) or (prefix ~= "" and is_myself(prefix .. realm)))
  end

  -- Within a dialog, those modules have replaced the Request-URI that the phone sent before any route runs.
  local function is_masked(uri)
    for _, mask in ipairs(masks) do
      if find(uri, mask) then return KSR.pv.get("$tt") ~= nil end
    end
  end

  local function user_and_host(uri)
    local rest = uri:match("^[Ss][Ii][Pp][Ss]?:(.*)")
    if not rest then return nil end
    local user, host = rest:match("^([^@]*)@(.*)")
    host = (host or rest):lower()
    host = host:match("^%[.-%]") or host:match("^[^:;?]*")
    if is_host(host) then return unescape(user or ""), host end
  end

  -- The realms that a message names and that are domains of this server, as the keys of a table.
  function address.own_realms_in(message)
    local realms, lower, position = {}, message:lower(), 1
    while true do
      local _, name_end = lower:find("realm", position, true)
      if not name_end then return realms end
      position = name_end + 1
      local realm = message:match('^%s*=%s*"?([%w._:%[%]-]+)', position)
      if realm then position = position + #realm end
      if realm and not realms[realm] and is_own_realm(realm) then realms[realm] = true end
    end
  end

  -- Whether a phone, or a NAT on the way, can have made one URI of the other. Ports and parameters
  -- do not count. The user always does, so that credentials for one callee reach no other.
  function address.differs_harmlessly(uri, request_uri, realm)
    if is_masked(uri) then return true end
    local user, host = user_and_host(uri)
    local request_user, request_host = user_and_host(request_uri)
    if not user or user ~= request_user then return false end
    if host == request_host or (is_ip(host) and is_ip(request_host)) then return true end
    local function is_ours(name) return name == realm:lower() or is_myself(name) end
    return is_ours(request_host) and (is_ip(host) or is_ours(host))
  end

  return address
end
