-- What becomes of the credentials in Kamailio's copy of the request.
-- luacheck: read globals KSR

-- Each realm whose credentials are removed takes a server, which is slow to make.
local MOST_OWN_REALMS = 8

return function(settings, address, server_for, reply)
  local credentials = {}
  local cannot, give_up, realm_prefix = reply.cannot, reply.give_up, settings.realm_prefix
  local remove_header, get = KSR.textops.remove_hf_idx, KSR.pv.get
  local pv_auth_check, is_user = KSR.auth.pv_auth_check, KSR.siputils.is_user

  function credentials.remove(header, place)
    if remove_header(header, place) <= 0 then cannot("remove the credentials") end
  end

  -- A phone may send credentials for one of our domains from another address, such as an anonymous one.
  -- Those of `main_realm` go too, unless `done` says that they have gone. False if it has replied.
  function credentials.strip(main_realm, done)
    local message = KSR.kx.get_msgbuf()
    local realms, count = address.own_realms_in(message), 0
    if main_realm then realms[main_realm] = not done or nil end
    for own in pairs(realms) do
      count = count + 1
      if count > MOST_OWN_REALMS then return give_up("the request names too many of our realms", 400) end
      local stripped, problem, status = server_for(own, true):credentials(message, credentials.remove)
      if not stripped then return give_up(problem, status) end
    end
    return true
  end

  -- $Au, is_user_in("credentials"), check_to and others read the header that the auth module has marked
  -- as authorised. Any check of its own marks the realm's first header, before it fails on our nonce.
  -- That may be another header than ours, or be read in another way, so this tells whether Kamailio
  -- now sees the same user.
  function credentials.mark(user, domain, realm)
    pv_auth_check(realm_prefix == "" and realm or realm_prefix .. realm, "unused", 0, 0)
    -- $Au alone would not do: if nothing is marked, or a header without a user, it is the address in From.
    return is_user(user) > 0 and get("$Au") == user .. "@" .. (domain or realm)
  end

  return credentials
end
