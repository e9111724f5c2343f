-- A request's way through route(SIPAUTH). An error that is raised here becomes a 503 there.
-- luacheck: read globals KSR

-- The values of $var(sipauth_outcome).
local REFUSED, PASSED, RETRANSMITTED = -1, 1, 2

local PHRASES = {[400] = "Bad Request", [401] = "Unauthorized", [403] = "Forbidden",
                 [407] = "Proxy Authentication Required", [503] = "Service Unavailable"}

-- The variables for the user and the domain that a request speaks for. As with auth_check, a
-- PUBLISH must also be about its own sender.
local FROM, TO, TARGET = {user = "$fU", domain = "$fd"}, {user = "$tU", domain = "$td"}, {user = "$rU", domain = "$rd"}
local CLAIMS = {REGISTER = {TO}, PUBLISH = {FROM, TO, TARGET}}
local USUAL_CLAIMS = {FROM}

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

local function accept_any() return true end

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
    if verdict.key_error then KSR.err("sipauth: the old keys stay in use: " .. verdict.key_error .. "\n") end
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

  local function check(server, realm, claim, is_register)
    local offer = offer_for(KSR.pv.get("$avp(sipauth_algorithms)"))
    local message, source = KSR.pv.get("$mb"), KSR.pv.get("$siz") .. ":" .. KSR.pv.get("$sp")
    local looked_up, secrets, problem
    local function look_up(name)
      if name ~= looked_up then looked_up, secrets, problem = name, subscribers.find(name, realm) end
      return secrets, problem
    end
    return server:check(message, look_up, {
      algorithms = offer.all,
      source = source,
      retransmission_tag = source .. "\n" .. message,
      authentication_info = is_register,
      accept_uri = settings.uri_check == "any" and accept_any or settings.uri_check == "usual"
        and function(uri, request_uri) return address.differs_harmlessly(uri, request_uri, realm) end or nil,
      offer = offer.depends_on_user and function(name)
        look_up(name ~= "" and name or user_in(claim))
        if problem then error("sipauth: " .. problem, 0) end
        return offer.to(secrets)
      end or nil,
    })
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

  function gate.authenticate()
    local method = KSR.pv.get("$rm")
    -- These take no challenge (RFC 3261 section 22.1).
    if method == "ACK" or method == "CANCEL" then return gate.strip() end
    -- Kamailio takes "register" for REGISTER too, so its judgement counts and not the spelling.
    local is_register = KSR.is_REGISTER()
    local claims = CLAIMS[is_register and "REGISTER" or KSR.is_PUBLISH() and "PUBLISH"] or USUAL_CLAIMS
    local realm = realm_for(claims[1])
    if not realm then return give_up("the address has no domain to take for the realm", 400) end

    local server = server_for(realm, not is_register)
    local verdict, problem, status = check(server, realm, claims[1], is_register)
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
