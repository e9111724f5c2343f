-- The addresses that a request speaks for, and whether they are a user's own, as with auth_check.
-- luacheck: read globals KSR

-- Quicker than KSR.pv, which parses the name of a variable each time.
local kx = KSR.kx
local from_uri, to_uri = kx.get_furi, kx.get_turi

local FROM = {user = kx.gete_fuser, domain = kx.gete_fhost}
local TO = {user = kx.gete_tuser, domain = kx.gete_thost}
local TARGET = {user = kx.gete_ruser, domain = kx.gete_rhost}

return function(settings, address, parameter)
  local same_host, without_prefix = address.same_host, address.without_prefix
  -- With its use_domain, each of Kamailio's two checks compares the hosts letter for letter.
  local exact_for_script = parameter("auth", "use_domain") ~= 0
  local exact_for_table = (parameter("auth_db", "use_domain") or 0) ~= 0

  -- The first of a list names the realm, and `phone` is the one by which the fallback knows the phone.
  local claims = {
    REGISTER = {TO, FROM, phone = TO},
    -- A script fetches the secret by the domain of From, so that is whose user has logged in.
    REGISTER_BY_SCRIPT = {FROM, TO, phone = TO},
    PUBLISH = {FROM, TO, TARGET, phone = FROM},
    OTHER = {FROM, phone = FROM},
  }

  -- Whether all in the list are that user's, and at one host if `host`, that of the first, is given. Users are
  -- compared as they are written. Otherwise "%61lice" would pass as alice, and then pass a test that bars her.
  function claims.are_of(list, user, host, from_script)
    if list[1].user() ~= user then return false end
    if #list == 2 and from_uri() == to_uri() then return true end
    local exact = from_script and exact_for_script or not from_script and exact_for_table
    for place = 2, #list do
      if list[place].user() ~= user then return false end
      local other = host and list[place].domain()
      if other ~= host and (exact or not same_host(other, host)) then return false end
    end
    return true
  end

  -- Under one realm for several domains, the user part alone would be several subscribers.
  function claims.phone_user(list, realm, realm_is_claimed)
    local user = list.phone.user()
    local host = settings.use_domain and not realm_is_claimed and without_prefix(list.phone.domain())
    return host and not same_host(host, realm) and user .. "@" .. host:lower() or user
  end

  return claims
end
