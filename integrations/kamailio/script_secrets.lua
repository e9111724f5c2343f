-- The secrets that the operator's script has put into AVPs.
-- luacheck: read globals KSR

local get_avp, remove_avp, get, type = KSR.pvx.avp_get, KSR.pvx.avp_rm, KSR.pv.get, type

local PASSWORD, MD5 = "sipauth_password", "sipauth_ha1"
local SHA256, SHA512 = "sipauth_ha1_sha256", "sipauth_ha1_sha512t256"

-- What Kamailio makes of a missing value within a string.
local NO_TEXT = {[""] = true, ["<null>"] = true, ["<<null>>"] = true}

-- A $var that was given a missing value holds the number 0. Other numbers are PINs.
local function password_in(value)
  if type(value) == "number" then return value > 0 and tostring(value) end
  return not NO_TEXT[value] and value
end

-- A script may have set it more than once.
local function remove(name)
  repeat
    if remove_avp(name) <= 0 then error("sipauth: cannot remove $avp(" .. name .. ")", 0) end
  until not get_avp(name)
end

return function(ha1_in)
  local script_secrets, secrets = {}, {}
  -- False for an AVP that is not set, since Lua would rebuild `secrets` for each nil.
  local password, md5, sha256, sha512

  function script_secrets.reads() return true end

  -- Whether the script has set any of the AVPs, and the secrets in them if there is one.
  function script_secrets.read()
    password, md5 = get_avp(PASSWORD) or false, get_avp(MD5) or false
    sha256, sha512 = get_avp(SHA256) or false, get_avp(SHA512) or false
    if not (password or md5 or sha256 or sha512) then return false end
    secrets.plain_password = password and password_in(password)
    secrets.ha1 = md5 and ha1_in(md5, "ha1")
    secrets.ha1_sha256 = sha256 and ha1_in(sha256, "ha1_sha256")
    secrets.ha1_sha512t256 = sha512 and ha1_in(sha512, "ha1_sha512t256")
    return true, (secrets.plain_password or secrets.ha1 or secrets.ha1_sha256 or secrets.ha1_sha512t256) and secrets
  end

  -- Removes the AVPs that were last read, which would travel with the transaction in shared memory.
  function script_secrets.forget()
    if password then remove(PASSWORD) end
    if md5 then remove(MD5) end
    if sha256 then remove(SHA256) end
    if sha512 then remove(SHA512) end
  end

  -- The script knew only the name in the request's first credentials, which need not be the ones that
  -- are judged.
  function script_secrets.are_for(name) return name == get("$aU") end

  return script_secrets
end
