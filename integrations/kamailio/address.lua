-- User names, hosts and URIs.
-- luacheck: read globals KSR

local find = string.find

local function byte_of(hex) return string.char(tonumber(hex, 16)) end

-- The user part of a URI, as usrloc reads it (RFC 3261 section 19.1.4).
local function unescape(user)
  if not find(user, "%", 1, true) then return user end
  return (user:gsub("%%(%x%x)", byte_of))
end

-- Some phones give "user@domain" as their name. The domain is nil for the others.
local function split_name(name)
  if not find(name, "@", 1, true) then return name end
  return name:match("^(.*)@([^@]*)$")
end

local function is_ip(host)
  return host:find("^%[") ~= nil or host:find("^%d+%.%d+%.%d+%.%d+$") ~= nil
end

local function is_myself(host) return KSR.is_myself("sip:" .. host) == true end

return function(is_host)
  local address = {is_host = is_host, unescape = unescape, split_name = split_name}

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
      if realm and not realms[realm] and is_host(realm) and is_myself(realm) then realms[realm] = true end
    end
  end

  -- Whether a phone, or a NAT on the way, can have made one URI of the other. Ports and parameters
  -- do not count. The user always does, so that credentials for one callee reach no other.
  function address.differs_harmlessly(uri, request_uri, realm)
    local user, host = user_and_host(uri)
    local request_user, request_host = user_and_host(request_uri)
    if not user or user ~= request_user then return false end
    if host == request_host or (is_ip(host) and is_ip(request_host)) then return true end
    local function is_ours(name) return name == realm:lower() or is_myself(name) end
    return is_ours(request_host) and (is_ip(host) or is_ours(host))
  end

  return address
end
