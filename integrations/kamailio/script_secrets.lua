-- The secrets that the operator's script has put into AVPs.
-- luacheck: read globals KSR

local get_avp, get, type = KSR.pvx.avp_get, KSR.pv.get, type

-- What Kamailio makes of a missing value within a string.
local NO_TEXT = {[""] = true, ["<null>"] = true, ["<<null>>"] = true}

-- A $var that was given a missing value holds the number 0. Other numbers are PINs.
local function secret_in(value)
  if type(value) == "number" then return value > 0 and tostring(value) or nil end
  if value and not NO_TEXT[value] then return value end
end

local script_secrets = {}

function script_secrets.reads() return true end

-- Whether the script has set any of the AVPs, and the secrets in them if there is one.
function script_secrets.read()
  local given = get_avp("sipauth_password")
  local password = given and secret_in(given)
  if password then return true, {plain_password = password} end
  local md5, sha256, sha512 = get_avp("sipauth_ha1"), get_avp("sipauth_ha1_sha256"), get_avp("sipauth_ha1_sha512t256")
  if not (given or md5 or sha256 or sha512) then return false end
  md5, sha256, sha512 = md5 and secret_in(md5), sha256 and secret_in(sha256), sha512 and secret_in(sha512)
  return true, (md5 or sha256 or sha512) and {ha1 = md5, ha1_sha256 = sha256, ha1_sha512t256 = sha512}
end

-- The script knew only the name in the request's first credentials, which need not be the ones that
-- are judged.
function script_secrets.are_for(name) return name == get("$aU") end

return script_secrets
