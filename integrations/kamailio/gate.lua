-- A request's way through route(SIPAUTH). Each function of the gate gives the route's result, or nothing
-- if it has replied.
-- luacheck: read globals KSR

local PASSED, RETRANSMITTED = 1, 2

-- Quicker than KSR.pv, which parses the name of a variable each time.
local kx, get_avp = KSR.kx, KSR.pvx.avp_get
local is_REGISTER = KSR.is_REGISTER

-- What gives the users and the domains that a request speaks for, as with auth_check. The first names
-- the realm.
local FROM = {user = kx.gete_fuser, domain = kx.gete_fhost}
local TO = {user = kx.gete_tuser, domain = kx.gete_thost}
local TARGET = {user = kx.gete_ruser, domain = kx.gete_rhost}
local CLAIMS = {REGISTER = {TO, FROM}, PUBLISH = {FROM, TO, TARGET}, other = {FROM}}

local function same_host(one, other) return one == other or one:lower() == other:lower() end

-- `parts.subscribers` and `parts.table_offers` are nil without a database.
return function(settings, parts)
  local address, credentials, log, server_for = parts.address, parts.credentials, parts.log, parts.server_for
  local script_secrets, subscribers, offer_notes = parts.script_secrets, parts.subscribers, parts.offer_notes
  local must, refuse, give_up = parts.reply.must, parts.reply.refuse, parts.reply.give_up
  local realm_of, split_name, without_prefix = address.realm_of, address.split_name, address.without_prefix
  local in_small_letters = address.in_small_letters
  local fixed_realm = settings.realm ~= "" and without_prefix(settings.realm)
  local use_domain, log_successes = settings.use_domain, settings.log_successes ~= 0
  local md5_fallback, has_phones = settings.md5_fallback, settings.has_phones
  local usual_offer = (parts.table_offers or parts.script_offers)()
  local set_avp, is_present, append_to_reply = KSR.pvx.avp_sets, KSR.hdr.is_present, KSR.hdr.append_to_reply

  -- What the functions below know of the request at hand. Made anew for each, they and their options
  -- would keep Lua's collector busy.
  local source, is_register, claims, claimed_host, realm, narrowed, offer, is_own_address
  -- Whether the script's secrets count in place of the table's, and those. Nil until that is looked at.
  local from_script, given_secrets
  -- The name that was looked up, the parts of that, and the result.
  local known_name, user, domain, secrets, lookup_problem

  -- The realm, and the claim's domain if it comes from that. Nil if that is wanted and there is none.
  local function realm_for(claim)
    local chosen = get_avp("sipauth_realm")
    if chosen then return without_prefix(tostring(chosen)) end
    if fixed_realm then return fixed_realm end
    local host = claim.domain()
    return realm_of(host), host
  end

  local function choose_source()
    from_script, given_secrets = script_secrets.read()
    from_script = from_script or not subscribers
    if from_script or narrowed then offer = (from_script and parts.script_offers or parts.table_offers)(narrowed) end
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
    if name == "" then name = claims[1].user() end
    local noted = offer_notes and not from_script and name ~= known_name
      and offer_notes.take(offer.all, source, name, realm)
    if noted then return noted end
    if from_script == nil then choose_source() end
    if from_script then return offer.to(given_secrets) end
    look_up(name)
    if lookup_problem then error("sipauth: " .. lookup_problem, 0) end
    return offer.to(secrets)
  end

  -- Users are compared as they are written. Otherwise "%61lice" would pass as alice, and then pass a
  -- test that bars her.
  local function speaks_for_itself()
    local host = use_domain and (claimed_host or claims[1].domain())
    for place = 1, #claims do
      local claim = claims[place]
      if claim.user() ~= user or (host and place > 1 and claim.domain() ~= host) then return false end
    end
    if not host or (claimed_host and not domain) then return true end
    return same_host(without_prefix(host), domain or realm)
  end

  local function is_user(name, is_ephemeral)
    if is_ephemeral then
      -- Not split_name, which would take "x:alice" for alice. The module has checked the domain.
      user, domain = name:match("^(.*)@(.*)$")
      user, known_name = user or name, nil
    elseif name ~= known_name then
      look_up(name)
    end
    is_own_address = speaks_for_itself()
    return is_own_address
  end

  -- Under one realm for several domains, the user part alone would be several subscribers.
  local function claimed_user()
    local claim = claims[1]
    local host = use_domain and not claimed_host and without_prefix(claim.domain())
    return host and not same_host(host, realm) and claim.user() .. "@" .. host:lower() or claim.user()
  end

  local function may_use_any_address()
    if get_avp("sipauth_any_address") ~= 1 then return false end
    -- A script may fetch the secret by the domain of From, while the realm of a REGISTER is that of To.
    return not (from_script and use_domain and claimed_host) or same_host(FROM.domain(), claimed_host)
  end

  local function let_in(verdict)
    if not credentials.mark(user, domain, realm) then
      return give_up("Kamailio would take the request for another user's than the one who authenticated", 400)
    end
    if not is_register and not credentials.strip(realm, true) then return end
    if is_register then must(append_to_reply(verdict.headers), "add Authentication-Info") end
    must(set_avp("sipauth_user", user), "set $avp(sipauth_user)")
    must(set_avp("sipauth_domain", in_small_letters(use_domain and domain or realm)), "set $avp(sipauth_domain)")
    if is_own_address and known_name and offer_notes and not from_script and offer.depends_on_user then
      offer_notes.put(offer.to(secrets), offer.all, source, user, realm)
    end
    if log_successes then log.line(verdict.log_line) end
    return verdict.reason == "retransmission" and RETRANSMITTED or PASSED
  end

  -- Acts on every verdict.
  local function act_on(verdict)
    if verdict.status ~= 0 then
      if verdict.reason ~= "no_credentials" then log.line(verdict.log_line) end
      return refuse(verdict.status, verdict.headers)
    end
    if is_own_address or (is_own_address == false and may_use_any_address()) then return let_in(verdict) end
    log.line((verdict.log_line:gsub("verdict=%S+ status=%S+", "verdict=wrong_address status=403", 1)))
    return refuse(403)
  end

  -- Stands for the module's verdict where there is nothing to log, since that is slow to make.
  local short_verdict = {status = 0}

  local function on_right_password(name, repeated, headers, is_ephemeral)
    if is_own_address == nil then is_user(name, is_ephemeral) end
    short_verdict.reason, short_verdict.headers = repeated and "retransmission" or "authenticated", headers
    return is_own_address and not log_successes and short_verdict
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

  local function check(server)
    options.algorithms, options.source, options.authentication_info = offer.all, source, is_register
    if md5_fallback then options.user = claimed_user() end
    local verdict, problem, status = server:check(kx.get_msgbuf(), look_up, options)
    if not verdict then return give_up(problem, status) end
    if verdict ~= short_verdict then log.trouble(server, verdict) end
    return act_on(verdict)
  end

  -- Half of all requests have no credentials, and only the memory of phones needs those to be read.
  local function challenge(server)
    local headers, problem = server:challenge(choose_offer(""))
    if not headers then return give_up(problem, 503) end
    if problem then log.key_error(problem) end
    return refuse(is_register and 401 or 407, headers)
  end

  local gate = {}

  function gate.strip() return credentials.strip((realm_for(is_REGISTER() and TO or FROM))) and PASSED end

  -- Before any route has run, nothing says that a foreign From domain is a realm of ours.
  function gate.strip_early() return credentials.strip(fixed_realm) and PASSED end

  function gate.authenticate(sender)
    source, known_name, is_own_address = get_avp("sipauth_source") or sender, nil, nil
    -- Kamailio takes "register" for REGISTER too, so its judgement counts and not the spelling.
    is_register, claims = is_REGISTER(), CLAIMS.REGISTER
    if not is_register then
      local method = kx.get_method()
      -- These take no challenge (RFC 3261 section 22.1).
      if method == "ACK" or method == "CANCEL" then return gate.strip() end
      claims = KSR.is_PUBLISH() and CLAIMS.PUBLISH or CLAIMS.other
    end
    realm, claimed_host = realm_for(claims[1])
    if not realm then return give_up("the address has no domain to take for the realm", 400) end

    narrowed, offer, from_script = get_avp("sipauth_algorithms"), usual_offer, nil
    local must_read = has_phones or is_present(is_register and "Authorization" or "Proxy-Authorization") > 0
    if must_read or narrowed then choose_source() end
    return (must_read and check or challenge)(server_for(realm, not is_register))
  end

  return gate
end
