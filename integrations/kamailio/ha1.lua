-- Tells an HA1 from other text in its place, such as the "LOCKED" with which operators bar a user.
-- luacheck: read globals KSR

local DIGITS = {ha1 = 32, ha1b = 32, ha1_sha256 = 64, ha1_sha512t256 = 64}

return function(is_hex)
  -- Gives the value of a variable if it is an HA1 of that kind, and otherwise false.
  return function(value, kind)
    if is_hex(value, DIGITS[kind]) then return value end
    if type(value) == "string" and value ~= "" then
      KSR.log("notice", ("sipauth: a user's %s is not %d hex digits, and lets nobody in\n"):format(kind, DIGITS[kind]))
    end
    return false
  end
end
