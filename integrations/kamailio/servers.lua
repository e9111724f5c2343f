-- One server for each realm and kind of header. All share one replay store and one memory of phones.

-- A stranger picks the From domain, so there is no end to the realms. When this many servers have
-- been used, those that were not among them go. Making one again loses nothing.
local GENERATION = 500

local function must(value, problem)
  return value or error("sipauth: " .. problem, 0)
end

return function(settings, sipauth, log)
  local store = must(sipauth.store(settings.redis_url ~= "" and {redis_url = settings.redis_url} or {
    replay_file = settings.replay_file,
    replay_capacity = settings.replay_capacity ~= 0 and settings.replay_capacity or nil,
  }))
  local phones = settings.has_phones and must(sipauth.phones{
    md5_fallback = settings.md5_fallback,
    limit_guesses = settings.limit_guesses,
    file = settings.phones_file,
    log = log.line,
  })

  local function new_generation() return {[false] = {}, [true] = {}, count = 0} end
  local recent, older = new_generation(), new_generation()

  return function(realm, proxy)
    local server = recent[proxy][realm]
    if server then return server end
    server = older[proxy][realm] or must(sipauth.server{
      realm = realm,
      proxy = proxy,
      store = store,
      phones = phones,
      key_file = settings.key_file,
      ephemeral_file = settings.ephemeral_file,
      algorithms = settings.algorithms,
      nonce_lifetime = settings.nonce_lifetime,
      allow_no_qop = settings.allow_no_qop ~= 0,
    })
    if recent.count == GENERATION then recent, older = new_generation(), recent end
    recent[proxy][realm], recent.count = server, recent.count + 1
    return server
  end
end
