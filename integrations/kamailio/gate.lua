-- A request's way through route(SIPAUTH). An error that is raised here becomes a 503 there.
-- luacheck: read globals KSR

-- The values of $var(sipauth_outcome).
local REFUSED, PASSED, RETRANSMITTED = -1, 1, 2

local PHRASES = {[400] = "Bad Request", [401] = "Unauthorized", [403] = "Forbidden",
                 [407] = "Proxy Authentication Required", [503] = "Service Unavailable"}

-- The variables for the user and the domain that a request speaks for. As with auth_check, a
-- PUBLISH must also be about its own sender.
local FROM, TO, TARGET = {user = "$fU", domain = "$fd"}, {user = "$tU", domain = "$td"}, {user = "$rU", domain = "$rd"}
local CLAIMS = {REGISTER = {TO}, PUBLISH = {FROM, TO, TARGET}, other = {FROM}}

local function must(code, what)
  if code ~= true and not (type(code) == "number" and code > 0) then error("sipauth: cannot " .. what, 0) end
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

local function remove(credentials)
  for header, places in pairs(credentials) do
    for _, place in ipairs(places) do must(KSR.textops.remove_hf_idx(header, place), "remove the credentials") end
  end
end

-- Saved again, a REGISTER could undo a later one. Without its contacts it only lists the bindings.
local function remove_contacts()
  if KSR.hdr.is_present("Contact") <= 0 then return end
  must(KSR.hdr.remove("Contact"), "remove the contacts")
  must(KSR.textopsx.msg_apply_changes(), "remove the contacts")
end

local function report_key_error(problem) KSR.err("sipauth: the old keys stay in use: " .. problem .. "\n") end

return function(settings, address, server_for, subscribers, offer_for)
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

  -- Nil if it would come from an address that has no domain.
  local function realm_for(claim)
    local realm = KSR.pv.get("$avp(sipauth_realm)") or (settings.realm ~= "" and settings.realm)
    if realm then return tostring(realm) end
    local domain = KSR.pv.gete(claim.domain)
    return address.is_host(domain) and domain or nil
  end

  local function user_in(claim) return address.unescape(tostring(KSR.pv.gete(claim.user))) end

  local function speaks_for_itself(claims, user, domain)
    for _, claim in ipairs(claims) do
      if user_in(claim) ~= user then return false end
      if settings.use_domain ~= 0 and KSR.pv.gete(claim.domain):lower() ~= domain:lower() then return false end
    end
    return true
  end

  -- What the functions below know of the request at hand. Made anew for each, they and their options
  -- would keep Lua's collector busy.
  local current = {}

  local function look_up(name)
    if name ~= current.name then
      current.name, current.secrets, current.problem = name, subscribers.find(name, current.realm)
    end
    return current.secrets, current.problem
  end

  local function offer_to(name)
    local secrets, problem = look_up(name ~= "" and name or user_in(current.claim))
    if problem then error("sipauth: " .. problem, 0) end
    return current.offer.to(secrets)
  end

  local options = {
    retransmission_tag = true,
    accept_uri = ({
      any = function() return true end,
      usual = function(uri, request_uri) return address.differs_harmlessly(uri, request_uri, current.realm) end,
    })[settings.uri_check],
  }

  local function check(server, source, is_register)
    options.algorithms, options.offer = current.offer.all, current.offer.depends_on_user and offer_to or nil
    options.source, options.authentication_info = source, is_register
    return server:check(KSR.pv.get("$mb"), look_up, options)
  end

  -- Half of all requests have no credentials, and need not be read.
  local function challenge(server, status)
    local headers, problem = server:challenge(current.offer.depends_on_user and offer_to("") or current.offer.all)
    if not headers then return give_up(problem, 503) end
    if problem then report_key_error(problem) end
    return refuse(status, headers)
  end

  local function admit(verdict, realm, claims, is_register)
    local user, domain = address.split_name(verdict.username)
    if KSR.pv.get("$avp(sipauth_any_address)") ~= 1 and not speaks_for_itself(claims, user, domain or realm) then
      log((verdict.log_line:gsub("verdict=%S+ status=%S+", "verdict=wrong_address status=403", 1)))
      return refuse(403)
    end
    local repeated = verdict.reason == "retransmission"
    if repeated and is_register then remove_contacts() end
    remove(verdict.credentials)
    if is_register then must(KSR.hdr.append_to_reply(verdict.headers), "add Authentication-Info") end
    must(KSR.pv.sets("$avp(sipauth_user)", user), "set $avp(sipauth_user)")
    if settings.log_successes ~= 0 then log(verdict.log_line) end
    return repeated and RETRANSMITTED or PASSED
  end

  function gate.strip()
    local realm = realm_for(KSR.is_REGISTER() and TO or FROM)
    if not realm then return PASSED end
    local credentials, problem, status = server_for(realm, true):credentials(KSR.pv.get("$mb"))
    if not credentials then return give_up(problem, status) end
    remove(credentials)
    return PASSED
  end

  function gate.authenticate(source)
    -- Kamailio takes "register" for REGISTER too, so its judgement counts and not the spelling.
    local is_register, claims = KSR.is_REGISTER(), CLAIMS.REGISTER
    if not is_register then
      local method = KSR.pv.get("$rm")
      -- These take no challenge (RFC 3261 section 22.1).
      if method == "ACK" or method == "CANCEL" then return gate.strip() end
      claims = KSR.is_PUBLISH() and CLAIMS.PUBLISH or CLAIMS.other
    end
    local realm = realm_for(claims[1])
    if not realm then return give_up("the address has no domain to take for the realm", 400) end

    local server = server_for(realm, not is_register)
    current.realm, current.claim, current.name = realm, claims[1], nil
    current.offer = offer_for(KSR.pv.get("$avp(sipauth_algorithms)"))
    if KSR.hdr.is_present(is_register and "Authorization" or "Proxy-Authorization") <= 0 then
      return challenge(server, is_register and 401 or 407)
    end
    local verdict, problem, status = check(server, source, is_register)
    if not verdict then return give_up(problem, status) end
    report_trouble(server, verdict)
    if verdict.authenticated or verdict.reason == "retransmission" then
      return admit(verdict, realm, claims, is_register)
    end
    if verdict.reason ~= "no_credentials" then log(verdict.log_line) end
    return refuse(verdict.status, verdict.headers)
  end

  return gate
end
