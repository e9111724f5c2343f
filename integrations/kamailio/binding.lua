-- Ties a nonce to those parts of a request that the auth module's auth_checks_* name.
-- luacheck: read globals KSR

local get = KSR.pv.get

local SOURCE = "$si"
-- In the order of their bits.
local PARTS = {"$ru", "$ci", "$ft", SOURCE}

-- Gives the function that makes the binding for the request at hand, or nil if no request has one.
return function(settings, parameter)
  local function parts_in(name)
    local bits, parts = parameter("auth", name), {}
    for _, part in ipairs(PARTS) do
      if bits % 2 == 1 then
        -- The limit ties every nonce to the source, and to nothing else.
        if not settings.limit_guesses then
          parts[#parts + 1] = part
        elseif part ~= SOURCE then
          error("sipauth: SIPAUTH_LIMIT_GUESSES needs " .. name .. " to be 0 or 8", 0)
        end
      end
      bits = math.floor(bits / 2)
    end
    return parts
  end

  local register = parts_in("auth_checks_register")
  local in_dialog, outside = parts_in("auth_checks_in_dlg"), parts_in("auth_checks_no_dlg")
  if #register + #in_dialog + #outside == 0 then return nil end

  return function(is_register)
    local binding = ""
    for _, part in ipairs(is_register and register or get("$tt") and in_dialog or outside) do
      binding = binding .. (get(part) or "") .. "\n"
    end
    return binding
  end
end
