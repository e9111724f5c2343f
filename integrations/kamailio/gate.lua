-- A request's way through route(SIPAUTH). Each function of the gate gives the route's result, or nothing
-- if it has replied.
-- luacheck: read globals KSR

local PASSED, RETRANSMITTED = 1, 2

-- Quicker than KSR.pv, which parses the name of a variable each time.
local kx, get_avp = KSR.kx, KSR.pvx.avp_get
local is_REGISTER, get_message = KSR.is_REGISTER, kx.get_msgbuf

-- `parts.subscribers` and `parts.table_offers` are nil without a database.
return function(settings, parts)
  local address, credentials, log, server_for = parts.address, parts.credentials, parts.log, parts.server_for
  local script_secrets, subscribers, offer_notes = parts.script_secrets, parts.subscribers, parts.offer_notes
  local cannot, refuse, give_up = parts.reply.cannot, parts.reply.refuse, parts.reply.give_up
  local realm_of, split_name, without_prefix = address.realm_of, address.split_name, address.without_prefix
  local same_host, mark, are_of = address.same_host, credentials.mark, parts.claims.are_of
  local CLAIMS, binding_for, has_avps = parts.claims, parts.binding_for, parts.has_avps
  local fixed_realm = settings.realm ~= "" and without_prefix(settings.realm)
  local use_domain, log_successes = settings.use_domain, settings.log_successes ~= 0
  local md5_fallback, has_phones = settings.md5_fallback, settings.has_phones
  local usual_offer = (parts.table_offers or parts.script_offers)()
  local set_avp, is_present, append_to_reply = KSR.pvx.avp_sets, KSR.hdr.is_present, KSR.hdr.append_to_reply

  -- What the functions below know of the request at hand. Made anew for each, they and their options
  -- would keep Lua's collector busy.
  local source, had_avps, is_register, claims, claimed_host, realm, offer, is_own_address, info_headers
  -- Whether the script's secrets count in place of the table's, and those.
  local from_script, given_secrets
  -- The name that was looked up, the parts of that, and the result.
  local known_name, user, domain, secrets, lookup_problem
  -- Most requests are like the one before, so what follows from its domain is kept.
  local last_host, realm_of_host, server, server_realm, server_registers, small_realm

  -- The realm, and the claim's domain if it comes from that. Nil if that is wanted and there is none.
  local function realm_for(claim, chosen)
    if chosen then return without_prefix(tostring(chosen)) end
    if fixed_realm then return fixed_realm end
    local host = claim.domain()
    if host ~= last_host then last_host, realm_of_host = host, realm_of(host) end
    return realm_of_host, host
  end

  -- Follows what the script has set for this request, and gives the realm if it has chosen one.
  local function read_avps()
    source = get_avp("sipauth_source") or source
    from_script, given_secrets = script_secrets.read()
    from_script = from_script or not subscribers
    offer = (from_script and parts.script_offers or parts.table_offers)(get_avp("sipauth_algorithms"))
    return get_avp("sipauth_realm")
  end

  local function look_up(name)
    if name == known_name then return secrets, lookup_problem end
    user, domain = split_name(name)
    if from_script then
      -- A secret that was fetched for this tenant says nothing of another's user.
      local is_of_realm = not (use_domain and domain) or same_host(domain, realm)
      secrets, lookup_problem = is_of_realm and script_secrets.are_for(name) and given_secrets, nil
    else
      secrets, lookup_problem = subscribers.find(user, domain, realm)
    end
    known_name = name
    return secrets, lookup_problem
  end

  -- Chooses the algorithms of every challenge. The name is empty if there are no credentials.
  local function choose_offer(name, is_ephemeral)
    if is_ephemeral or not offer.depends_on_user then return offer.all end
    -- After a login, the fallback asks what the phone was offered before it had given its name.
    if is_own_address ~= nil and (from_script or domain or not is_own_address) then return offer.all end
    if from_script then return offer.to(given_secrets) end
    if name == "" then name = claims[1].user() end
    local noted = offer_notes and name ~= known_name and offer_notes.take(offer.all, source, name, realm)
    if noted then return noted end
    look_up(name)
    if lookup_problem then error("sipauth: " .. lookup_problem, 0) end
    return offer.to(secrets)
  end

  local function is_user(name, is_ephemeral)
    if is_ephemeral then
      -- Not split_name, which would take "x:alice" for alice. The module has checked the domain.
      user, domain = name:match("^(.*)@(.*)$")
      user, known_name = user or name, nil
    elseif name ~= known_name then
      look_up(name)
    end
    -- The domain in a time-limited name counts even where only a subscriber's name does.
    local host = use_domain and (claimed_host or claims[1].domain()) or is_ephemeral and domain and claimed_host
    is_own_address = are_of(claims, user, host, from_script)
      and (not host or (claimed_host and not domain) or same_host(without_prefix(host), domain or realm))
    return is_own_address
  end

  local function let_in(outcome, headers)
    -- auth_check lets every PRACK pass, and marks nothing in it.
    if (is_register or not KSR.is_PRACK()) and not mark(user, domain, realm) then
      return give_up("Kamailio would take the request for another user's than the one who authenticated", 400)
    end
    if not is_register and not credentials.strip(realm, true) then return end
    if is_register and append_to_reply(headers) <= 0 then cannot("add Authentication-Info") end
    if had_avps then script_secrets.forget() end
    if set_avp("sipauth_user", user) <= 0
        or set_avp("sipauth_domain", use_domain and domain and domain:lower() or small_realm) <= 0 then
      cannot("set the AVPs")
    end
    if offer.depends_on_user and is_own_address and known_name and offer_notes and not from_script then
      offer_notes.put(offer.to(secrets), offer.all, source, user, realm)
    end
    return outcome
  end

  local function act_on(verdict)
    if verdict.status ~= 0 then
      if verdict.reason ~= "no_credentials" then log.line(verdict.log_line) end
      return refuse(verdict.status, verdict.headers)
    end
    if is_own_address or (is_own_address == false and get_avp("sipauth_any_address") == 1) then
      local outcome = let_in(verdict.reason == "retransmission" and RETRANSMITTED or PASSED, verdict.headers)
      if outcome and log_successes then log.line(verdict.log_line) end
      return outcome
    end
    log.line((verdict.log_line:gsub("verdict=%S+ status=%S+", "verdict=wrong_address status=403", 1)))
    return refuse(403)
  end

  -- Where there is nothing to log, this gives the outcome in place of the module's verdict, which is slow to make.
  local function on_right_password(name, repeated, headers, is_ephemeral)
    if is_own_address == nil then is_user(name, is_ephemeral) end
    info_headers = headers
    return is_own_address and not log_successes and (repeated and RETRANSMITTED or PASSED)
  end

  local options = {
    retransmission_tag = true,
    offer = choose_offer,
    strip = credentials.remove,
    is_user = is_user,
    admit = on_right_password,
    accept_uri = ({
      any = function() return true end,
      usual = function(uri, request_uri) return address.differs_harmlessly(uri, request_uri, realm) end,
    })[settings.uri_check],
  }

  local function check()
    options.algorithms, options.source, options.authentication_info = offer.all, source, is_register
    if md5_fallback then options.user = CLAIMS.phone_user(claims, realm, claimed_host) end
    if binding_for then options.binding = binding_for(is_register) end
    local verdict, problem, status = server:check(get_message(), look_up, options)
    if verdict == PASSED or verdict == RETRANSMITTED then return let_in(verdict, info_headers) end
    if not verdict then return give_up(problem, status) end
    log.trouble(server, verdict)
    return act_on(verdict)
  end

  -- Half of all requests have no credentials, and only the memory of phones or a binding needs those to be read.
  local function challenge()
    local headers, problem = server:challenge(offer.depends_on_user and choose_offer("") or offer.all)
    if not headers then return give_up(problem, 503) end
    if problem then log.key_error(problem) end
    return refuse(is_register and 401 or 407, headers)
  end

  local gate = {}

  function gate.strip()
    local list = is_REGISTER() and (subscribers and CLAIMS.REGISTER or CLAIMS.REGISTER_BY_SCRIPT) or CLAIMS.OTHER
    return credentials.strip((realm_for(list[1], get_avp("sipauth_realm")))) and PASSED
  end

  -- Before any route has run, nothing says that a foreign From domain is a realm of ours.
  function gate.strip_early() return credentials.strip(fixed_realm) and PASSED end

  function gate.authenticate(sender)
    -- Kamailio takes "register" for REGISTER too, so its judgement counts and not the spelling.
    is_register = is_REGISTER()
    if not is_register then
      local method = kx.get_method()
      -- These take no challenge (RFC 3261 section 22.1).
      if method == "ACK" or method == "CANCEL" then return gate.strip() end
    end

    source, known_name, is_own_address = sender, nil, nil
    had_avps, offer, from_script, given_secrets = has_avps(), usual_offer, not subscribers, nil
    local chosen_realm = had_avps and read_avps()
    if is_register then
      claims = from_script and CLAIMS.REGISTER_BY_SCRIPT or CLAIMS.REGISTER
    else
      claims = KSR.is_PUBLISH() and CLAIMS.PUBLISH or CLAIMS.OTHER
    end
    realm, claimed_host = realm_for(claims[1], chosen_realm)
    if not realm then return give_up("the address has no domain to take for the realm", 400) end

    if realm ~= server_realm or is_register ~= server_registers then
      server = server_for(realm, not is_register)
      server_realm, server_registers, small_realm = realm, is_register, realm:lower()
    end

    if has_phones or binding_for or is_present(is_register and "Authorization" or "Proxy-Authorization") > 0 then
      return check()
    end
    return challenge()
  end

  return gate
end
