-- A request's way through route(SIPAUTH). An error that is raised here becomes a 503 there.
-- luacheck: read globals KSR

-- The values of $var(sipauth_outcome).
local REFUSED, PASSED, RETRANSMITTED = -1, 1, 2

-- Each realm whose credentials are removed takes a server, which is slow to make.
local MOST_OWN_REALMS = 8

local PHRASES = {[400] = "Bad Request", [401] = "Unauthorized", [403] = "Forbidden",
                 [407] = "Proxy Authentication Required", [503] = "Service Unavailable"}

-- The variables for the user and the domain that a request speaks for. As with auth_check, a
-- PUBLISH must also be about its own sender.
local FROM, TO, TARGET = {user = "$fU", domain = "$fd"}, {user = "$tU", domain = "$td"}, {user = "$rU", domain = "$rd"}
local CLAIMS = {REGISTER = {TO}, PUBLISH = {FROM, TO, TARGET}, other = {FROM}}

local get, gete = KSR.pv.get, KSR.pv.gete

local function must(code, what)
  if code ~= true and not (code and code > 0) then error("sipauth: cannot " .. what, 0) end
end

local function refuse(status, headers)
  if headers and headers ~= "" then must(KSR.hdr.append_to_reply(headers), "add the challenge") end
  KSR.sl.send_reply(status, PHRASES[status])
  return REFUSED
end

local function give_up(problem, status)
  KSR.log(status == 400 and "notice" or "err", "sipauth: " .. problem .. "\n")
  return refuse(status)
end

local function remove(header, place) must(KSR.textops.remove_hf_idx(header, place), "remove the credentials") end

-- Saved again, a REGISTER could undo a later one. Without its contacts it only lists the bindings.
local function remove_contacts()
  if KSR.hdr.is_present("Contact") <= 0 then return end
  must(KSR.hdr.remove("Contact"), "remove the contacts")
  must(KSR.textopsx.msg_apply_changes(), "remove the contacts")
end

local function report_key_error(problem) KSR.err("sipauth: the old keys stay in use: " .. problem .. "\n") end

return function(settings, address, server_for, subscribers, offer_for, offer_notes)
  local gate = {}
  local crowded_out = 0

  local function log(line)
    KSR.log("notice", line .. "\n")
    if settings.log_file == "" then return end
    -- Opened each time, so that the file can be rotated.
    local file, problem = io.open(settings.log_file, "a")
    if not file then return KSR.err("sipauth: " .. problem .. "\n") end
    file:write(os.date("!%Y-%m-%dT%H:%M:%SZ ") .. line .. "\n")
    file:close()
  end

  local function report_trouble(server, verdict)
    if verdict.key_error then report_key_error(verdict.key_error) end
    if verdict.store_error then KSR.err("sipauth: the replay store: " .. verdict.store_error .. "\n") end
    if verdict.lookup_error then KSR.err("sipauth: " .. verdict.lookup_error .. "\n") end
    if verdict.reason == "forgotten_nonce" and server:crowded_out() > crowded_out then
      crowded_out = server:crowded_out()
      KSR.warn("sipauth: the replay store drops nonces that phones still use; raise SIPAUTH_REPLAY_CAPACITY\n")
    end
  end

  -- What the functions below know of the request at hand. Made anew for each, they and their options
  -- would keep Lua's collector busy.
  local current = {}

  -- Nil if it would come from an address that has no domain.
  local function realm_for(claim)
    local realm = get("$avp(sipauth_realm)") or (settings.realm ~= "" and settings.realm)
    current.realm_is_claimed = not realm
    if realm then return tostring(realm) end
    local domain = gete(claim.domain)
    return address.is_host(domain) and domain or nil
  end

  local function user_in(claim) return address.unescape(gete(claim.user) .. "") end

  local function speaks_for_itself(user, domain)
    local claims = current.claims
    for place = 1, #claims do
      if user_in(claims[place]) ~= user then return false end
      if settings.use_domain ~= 0 then
        local claimed = place == 1 and current.realm_is_claimed and current.realm or gete(claims[place].domain)
        if claimed ~= domain and claimed:lower() ~= domain:lower() then return false end
      end
    end
    return true
  end

  local function look_up(name)
    if name ~= current.name then
      local user, domain = address.split_name(name)
      current.secrets, current.problem = subscribers.find(user, domain, current.realm)
      current.name, current.user, current.domain = name, user, domain
    end
    return current.secrets, current.problem
  end

  local function offer_to(name)
    if name == "" then name = user_in(current.claims[1]) end
    local noted = offer_notes and name ~= current.name and offer_notes.take(current, name)
    if noted then return noted end
    local secrets, problem = look_up(name)
    if problem then error("sipauth: " .. problem, 0) end
    return current.offer.to(secrets)
  end

  -- For a request with the right password. It gives the outcome, unless there is something to log.
  local function admit(name, repeated, headers)
    local secrets = look_up(name)
    local user = current.user
    local is_own = speaks_for_itself(user, current.domain or current.realm)
    if not is_own and get("$avp(sipauth_any_address)") ~= 1 then return nil end
    if current.is_register then
      if repeated then remove_contacts() end
      must(KSR.hdr.append_to_reply(headers), "add Authentication-Info")
    end
    must(KSR.pv.sets("$avp(sipauth_user)", user), "set $avp(sipauth_user)")
    if is_own and offer_notes and current.offer.depends_on_user then
      offer_notes.put(current, user, current.offer.to(secrets))
    end
    current.outcome = repeated and RETRANSMITTED or PASSED
    return settings.log_successes == 0 and current.outcome
  end

  local options = {
    retransmission_tag = true,
    strip = remove,
    admit = admit,
    accept_uri = ({
      any = function() return true end,
      usual = function(uri, request_uri) return address.differs_harmlessly(uri, request_uri, current.realm) end,
    })[settings.uri_check],
  }

  local function conclude(server, verdict)
    report_trouble(server, verdict)
    if current.outcome then
      if settings.log_successes ~= 0 then log(verdict.log_line) end
      return current.outcome
    end
    if verdict.status == 0 then
      log((verdict.log_line:gsub("verdict=%S+ status=%S+", "verdict=wrong_address status=403", 1)))
      return refuse(403)
    end
    if verdict.reason ~= "no_credentials" then log(verdict.log_line) end
    return refuse(verdict.status, verdict.headers)
  end

  local function check(server)
    options.algorithms, options.offer = current.offer.all, current.offer.depends_on_user and offer_to or nil
    options.source, options.authentication_info = current.source, current.is_register
    local verdict, problem, status = server:check(get("$mb"), look_up, options)
    if not verdict then return give_up(problem, status) end
    return verdict == current.outcome and verdict or conclude(server, verdict)
  end

  -- Half of all requests have no credentials, and need not be read.
  local function challenge(server, status)
    local headers, problem = server:challenge(current.offer.depends_on_user and offer_to("") or current.offer.all)
    if not headers then return give_up(problem, 503) end
    if problem then report_key_error(problem) end
    return refuse(status, headers)
  end

  -- A phone may send credentials for one of our domains from another address, such as an anonymous one.
  -- Those of `realm` go too, unless `done` says that they have gone.
  local function strip_own_realms(realm, done)
    local message = get("$mb")
    local realms, count = address.own_realms_in(message), 0
    if realm then realms[realm] = not done or nil end
    for own in pairs(realms) do
      count = count + 1
      if count > MOST_OWN_REALMS then return give_up("the request names too many of our realms", 400) end
      local stripped, problem, status = server_for(own, true):credentials(message, remove)
      if not stripped then return give_up(problem, status) end
    end
    return PASSED
  end

  function gate.strip() return strip_own_realms(realm_for(KSR.is_REGISTER() and TO or FROM)) end

  -- Before any route has run, nothing says that a foreign From domain is a realm of ours.
  function gate.strip_early() return strip_own_realms(settings.realm ~= "" and settings.realm) end

  function gate.authenticate(source)
    -- Kamailio takes "register" for REGISTER too, so its judgement counts and not the spelling.
    local is_register, claims = KSR.is_REGISTER(), CLAIMS.REGISTER
    if not is_register then
      local method = get("$rm")
      -- These take no challenge (RFC 3261 section 22.1).
      if method == "ACK" or method == "CANCEL" then return gate.strip() end
      claims = KSR.is_PUBLISH() and CLAIMS.PUBLISH or CLAIMS.other
    end
    local realm = realm_for(claims[1])
    if not realm then return give_up("the address has no domain to take for the realm", 400) end

    local server = server_for(realm, not is_register)
    current.realm, current.claims, current.source, current.is_register = realm, claims, source, is_register
    current.name, current.outcome = false, false
    current.offer = offer_for(get("$avp(sipauth_algorithms)"))
    if KSR.hdr.is_present(is_register and "Authorization" or "Proxy-Authorization") <= 0 then
      return challenge(server, is_register and 401 or 407)
    end
    local outcome = check(server)
    if is_register or outcome == REFUSED then return outcome end
    return strip_own_realms(realm, true) == PASSED and outcome or REFUSED
  end

  return gate
end
