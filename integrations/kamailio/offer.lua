-- Which algorithms a request may use, and which of those a user is offered.

local HA1_COLUMN = {["MD5"] = "ha1", ["SHA-256"] = "ha1_sha256", ["SHA-512-256"] = "ha1_sha512t256"}

local function names_in(text)
  local names = {}
  for name in text:upper():gmatch("[^, ]+") do names[#names + 1] = name end
  return names
end

local function column_of(name) return HA1_COLUMN[name] or HA1_COLUMN[name:match("^(.*)%-SESS$")] end

local function those(names, wanted)
  local chosen = {}
  for _, name in ipairs(names) do
    if wanted(name) then chosen[#chosen + 1] = name end
  end
  return chosen
end

-- `source` tells which kinds of secret there can be.
return function(settings, source)
  local configured, is_configured = names_in(settings.algorithms), {}
  for _, name in ipairs(configured) do
    if not column_of(name) then error("sipauth: SIPAUTH_ALGORITHMS has the unknown algorithm " .. name, 0) end
    is_configured[name] = true
  end

  local function has_ha1_column(name)
    local column = column_of(name)
    return source.reads(column) or (column == "ha1" and source.reads("ha1b"))
  end

  local function new_offer(names, origin)
    names = those(names, function(name)
      return is_configured[name] and (source.reads("password") or has_ha1_column(name))
    end)
    if #names == 0 then
      error("sipauth: " .. origin .. " leaves no algorithm that SIPAUTH_ALGORITHMS and SIPAUTH_COLUMNS allow", 0)
    end
    local offer = {
      all = table.concat(names, ","),
      -- Otherwise every user is offered the same, and a challenge costs no query.
      depends_on_user = #names > 1 and #those(names, has_ha1_column) > 0,
    }
    local columns = {}
    for place, name in ipairs(names) do columns[place] = column_of(name) end
    -- A stranger is offered all, and so is a user who has a secret for none.
    function offer.to(secrets)
      if not secrets or secrets.plain_password then return offer.all end
      local usable
      for place = 1, #names do
        if secrets[columns[place]] then usable = usable and usable .. "," .. names[place] or names[place] end
      end
      return usable or offer.all
    end
    return offer
  end

  local usual = new_offer(configured, "the configuration")
  local last_narrowed, last_offer
  return function(narrowed)
    if narrowed == nil then return usual end
    if narrowed ~= last_narrowed then
      last_offer = new_offer(names_in(tostring(narrowed)), "$avp(sipauth_algorithms)")
      last_narrowed = narrowed
    end
    return last_offer
  end
end
