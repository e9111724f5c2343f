-- Which column of the table holds which kind of secret.

local KINDS = {password = true, ha1 = true, ha1b = true, ha1_sha256 = true, ha1_sha512t256 = true}
local SHA2_KINDS = {["SHA-256"] = "ha1_sha256", ["SHA-512-256"] = "ha1_sha512t256"}

-- What auth_db reads. If that is a part of the stock table, the rest of it serves too.
local function as_in_auth_db(parameter)
  local first, second = parameter("auth_db", "password_column"), parameter("auth_db", "password_column_2")
  if parameter("auth_db", "calculate_ha1") ~= 0 then
    return first == "password" and "password,ha1,ha1b=" .. second or "password=" .. first
  end
  local sha2 = SHA2_KINDS[parameter("auth", "algorithm")]
  if sha2 then return sha2 .. "=" .. first end
  return (first == "ha1" and "password,ha1" or "ha1=" .. first) .. ",ha1b=" .. second
end

-- Gives the name of the column for each kind that is read.
return function(setting, parameter)
  local columns = {}
  for item in (setting ~= "" and setting or as_in_auth_db(parameter)):gsub(" *= *", "="):gmatch("[^, ]+") do
    local kind, column = item:match("^([^=]*)=([^=;]+)$")
    kind = kind or item
    if not KINDS[kind] then error("sipauth: SIPAUTH_COLUMNS has the unknown column " .. kind, 0) end
    columns[kind] = column or kind
  end
  if not next(columns) then error("sipauth: SIPAUTH_COLUMNS is empty", 0) end
  return columns
end
