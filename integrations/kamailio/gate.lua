-- A request's way through route(SIPAUTH). An error that is raised here becomes a 503 there.
-- luacheck: read globals KSR

-- The values of $var(sipauth_outcome).
local REFUSED, PASSED, RETRANSMITTED = -1, 1, 2

-- Each realm whose credentials are removed takes a server, which is slow to make.
local MOST_OWN_REALMS = 8

local PHRASES = {[400] = "Bad Request", [401] = "Unauthorized", [403] = "Forbidden",
                 [407] = "Proxy Authentication Required", [503] = "Service Unavailable"}

-- Quicker than KSR.pv, which parses the name of a variable each time.
local kx, get_avp = KSR.kx, KSR.pvx.avp_get

-- What gives the user and the domain that a request speaks for. As with auth_check, a PUBLISH must
-- also be about its own sender.
local FROM = {user = kx.gete_fuser, domain = kx.gete_fhost}
local TO = {user = kx.gete_tuser, domain = kx.gete_thost}
local TARGET = {user = kx.gete_ruser, domain = kx.gete_rhost}
local CLAIMS = {REGISTER = {TO}, PUBLISH = {FROM, TO, TARGET}, other = {FROM}}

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
  local is_host, unescape, split_name = address.is_host, address.unescape, address.split_name
  local fixed_realm, use_domain = settings.realm ~= "" and settings.realm, settings.use_domain ~= 0
  local log_successes = settings.log_successes ~= 0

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
  local source, is_register, claims, realm, realm_is_claimed, offer, outcome
  -- The name that was looked up for it, the parts of that, and the result.
  local known_name, user, domain, secrets, lookup_problem

  -- The realm, and whether it is the claim's domain. Nil if that is wanted and there is none.
  local function realm_for(claim)
    local chosen = get_avp("sipauth_realm") or fixed_realm
    if chosen then return tostring(chosen), false end
    local claimed = claim.domain()
    return is_host(claimed) and claimed or nil, true
  end

  local function speaks_for_itself()
    local own = domain or realm
    for place = 1, #claims do
      local claim = claims[place]
      if unescape(claim.user()) ~= user then return false end
      if use_domain then
        local claimed = place == 1 and realm_is_claimed and realm or claim.domain()
        if claimed ~= own and claimed:lower() ~= own:lower() then return false end
      end
    end
    return true
  end

  local function look_up(name)
    if name ~= known_name then
      user, domain = split_name(name)
      secrets, lookup_problem = subscribers.find(user, domain, realm)
      known_name = name
    end
    return secrets, lookup_problem
  end

  local function offer_to(name)
    if name == "" then name = unescape(claims[1].user()) end
    local noted = offer_notes and name ~= known_name and offer_notes.take(offer.all, source, name, realm)
    if noted then return noted end
    look_up(name)
    if lookup_problem then error("sipauth: " .. lookup_problem, 0) end
    return offer.to(secrets)
  end

  -- For a request with the right password. It gives the outcome, unless there is something to log.
  local function admit(name, repeated, headers)
    look_up(name)
    local is_own = speaks_for_itself()
    if not is_own and get_avp("sipauth_any_address") ~= 1 then return nil end
    if is_register then
      if repeated then remove_contacts() end
      must(KSR.hdr.append_to_reply(headers), "add Authentication-Info")
    end
    must(KSR.pvx.avp_sets("sipauth_user", user), "set $avp(sipauth_user)")
    if is_own and offer_notes and offer.depends_on_user then
      offer_notes.put(offer.to(secrets), offer.all, source, user, realm)
    end
    outcome = repeated and RETRANSMITTED or PASSED
    return not log_successes and outcome
  end

  local options = {
    retransmission_tag = true,
    strip = remove,
    admit = admit,
    accept_uri = ({
      any = function() return true end,
      usual = function(uri, request_uri) return address.differs_harmlessly(uri, request_uri, realm) end,
    })[settings.uri_check],
  }

  local function conclude(server, verdict)
    report_trouble(server, verdict)
    if outcome then
      if log_successes then log(verdict.log_line) end
      return outcome
    end
    if verdict.status == 0 then
      log((verdict.log_line:gsub("verdict=%S+ status=%S+", "verdict=wrong_address status=403", 1)))
      return refuse(403)
    end
    if verdict.reason ~= "no_credentials" then log(verdict.log_line) end
    return refuse(verdict.status, verdict.headers)
  end

  local function check(server)
    options.algorithms, options.offer = offer.all, offer.depends_on_user and offer_to or nil
    options.source, options.authentication_info = source, is_register
    local verdict, problem, status = server:check(kx.get_msgbuf(), look_up, options)
    if not verdict then return give_up(problem, status) end
    return verdict == outcome and verdict or conclude(server, verdict)
  end

  -- Half of all requests have no credentials, and need not be read.
  local function challenge(server, status)
    local headers, problem = server:challenge(offer.depends_on_user and offer_to("") or offer.all)
    if not headers then return give_up(problem, 503) end
    if problem then report_key_error(problem) end
    return refuse(status, headers)
  end

  -- A phone may send credentials for one of our domains from another address, such as an anonymous one.
  -- Those of `main_realm` go too, unless `done` says that they have gone.
  local function strip_own_realms(main_realm, done)
    local message = kx.get_msgbuf()
    local realms, count = address.own_realms_in(message), 0
    if main_realm then realms[main_realm] = not done or nil end
    for own in pairs(realms) do
      count = count + 1
      if count > MOST_OWN_REALMS then return give_up("the request names too many of our realms", 400) end
      local stripped, problem, status = server_for(own, true):credentials(message, remove)
      if not stripped then return give_up(problem, status) end
    end
    return PASSED
  end

  function gate.strip() return strip_own_realms((realm_for(KSR.is_REGISTER() and TO or FROM))) end

  -- Before any route has run, nothing says that a foreign From domain is a realm of ours.
  function gate.strip_early() return strip_own_realms(fixed_realm) end

  function gate.authenticate(sender)
    source, known_name, outcome = sender, nil, nil
    -- Kamailio takes "register" for REGISTER too, so its judgement counts and not the spelling.
    is_register, claims = KSR.is_REGISTER(), CLAIMS.REGISTER
    if not is_register then
      local method = kx.get_method()
      -- These take no challenge (RFC 3261 section 22.1).
      if method == "ACK" or method == "CANCEL" then return gate.strip() end
      claims = KSR.is_PUBLISH() and CLAIMS.PUBLISH or CLAIMS.other
    end
    realm, realm_is_claimed = realm_for(claims[1])
    if not realm then return give_up("the address has no domain to take for the realm", 400) end

    local server = server_for(realm, not is_register)
    offer = offer_for(get_avp("sipauth_algorithms"))
    if KSR.hdr.is_present(is_register and "Authorization" or "Proxy-Authorization") <= 0 then
      return challenge(server, is_register and 401 or 407)
    end
    local result = check(server)
    if is_register or result == REFUSED then return result end
    return strip_own_realms(realm, true) == PASSED and result or REFUSED
  end

  return gate
end
