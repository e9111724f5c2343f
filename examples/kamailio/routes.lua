-- Kamailio runs this in each worker. They share the key and the replay store through files.
local sipauth = require("sipauth")

local realm = os.getenv("SIPAUTH_REALM") or "example.com"

local function new_server(proxy)
  return assert(sipauth.server{
    realm = realm,
    proxy = proxy,
    key_file = os.getenv("SIPAUTH_KEY_FILE") or "/etc/kamailio/sipauth/nonce.key",
    replay_file = os.getenv("SIPAUTH_REPLAY_FILE") or "/run/kamailio/sipauth.replay",
  })
end

-- Made on first use, when the worker has its final user.
local servers = {}

-- A user is offered those that they have an HA1 for, in this order.
local columns = {{"ha1_sha256", "SHA-256"}, {"ha1_sha512t256", "SHA-512-256"}, {"ha1", "MD5"}}

local phrases = {[400] = "Bad Request", [401] = "Unauthorized",
                 [407] = "Proxy Authentication Required", [503] = "Service Unavailable"}

-- sqlops cannot bind values. In hex, no name can be taken for SQL.
local function sql_text(text)
  local hex = text:gsub(".", function(c) return ("%02x"):format(c:byte()) end)
  return "CAST(x'" .. hex .. "' AS TEXT)"
end

local function find_subscriber(username)
  local query = "SELECT ha1_sha256, ha1_sha512t256, ha1 FROM subscriber WHERE username = "
    .. sql_text(username) .. " AND domain = " .. sql_text(realm)
  assert(KSR.sqlops.sql_query("subscribers", query, "found") >= 0, "the subscriber query failed")
  local row = KSR.sqlops.sql_num_rows("found") > 0 and {} or nil
  for place, column in ipairs(row and columns or {}) do
    local ha1 = KSR.pv.gete("$dbr(found=>[0," .. (place - 1) .. "])")
    if ha1 ~= "" then row[column[1]] = ha1 end
  end
  KSR.sqlops.sql_result_free("found")
  return row
end

-- For a stranger the list is empty, which stands for the default.
local function algorithms_of(row)
  local names = {}
  for _, column in ipairs(row and columns or {}) do
    if row[column[1]] then names[#names + 1] = column[2] end
  end
  return table.concat(names, ",")
end

local function check(proxy, claimed_user)
  servers[proxy] = servers[proxy] or new_server(proxy)
  local claimed = not (KSR.is_ACK() or KSR.is_CANCEL()) and find_subscriber(claimed_user)
  local message, source = KSR.pv.get("$mb"), KSR.pv.get("$siz") .. ":" .. KSR.pv.get("$sp")
  return servers[proxy]:check(message, function(username)
    return username == claimed_user and claimed or find_subscriber(username)
  end, {
    algorithms = algorithms_of(claimed),
    source = source,
    retransmission_tag = source .. "\n" .. message,
  })
end

-- Gives the verdict if the request may go on, and otherwise replies.
local function authenticate(proxy, claimed_user, claimed_domain)
  local ran, verdict, problem, status = pcall(check, proxy, claimed_user)
  if not ran then verdict, problem, status = nil, verdict, 503 end
  if not verdict then
    KSR.err("sipauth: " .. tostring(problem) .. "\n")
    KSR.sl.sl_send_reply(status, phrases[status])
    return nil
  end
  KSR.log("notice", verdict.log_line .. "\n")
  if verdict.status ~= 0 then
    if verdict.headers ~= "" then KSR.hdr.append_to_reply(verdict.headers) end
    KSR.sl.sl_send_reply(verdict.status, phrases[verdict.status])
    return nil
  end
  if verdict.reason ~= "cannot_challenge"
      and (verdict.username ~= claimed_user or claimed_domain:lower() ~= realm:lower()) then
    KSR.sl.sl_send_reply(403, "Forbidden")
    return nil
  end
  return verdict
end

local function register()
  local verdict = authenticate(false, KSR.pv.gete("$tU"), KSR.pv.gete("$td"))
  if not verdict then return end
  -- Saved again, it could undo a later request. Without its contacts it only lists the bindings.
  if verdict.reason == "retransmission" then
    KSR.hdr.remove("Contact")
    if KSR.textopsx.msg_apply_changes() < 0 then return KSR.sl.sl_send_reply(503, phrases[503]) end
  end
  KSR.registrar.save("location", 0)
end

local function without_parameters(uri)
  local user, rest = uri:match("^([^@]*@)(.*)$")
  local hostport = (rest or uri):match("^[^;?]*"):lower()
  return (user or "") .. (hostport:find(":%d+$") and hostport or hostport .. ":5060")
end

-- Within a dialog, the Request-URI is a contact of the user in To.
local function is_for_a_registered_contact()
  if KSR.registrar.reg_fetch_contacts("location", KSR.pv.gete("$tu"), "callee") < 0 then return false end
  local found = false
  for i = 0, KSR.pv.get("$ulc(callee=>count)") - 1 do
    local contact = KSR.pv.gete("$(ulc(callee=>addr)[" .. i .. "])")
    found = found or without_parameters(contact) == without_parameters(KSR.pv.gete("$ru"))
  end
  KSR.registrar.reg_free_contacts("callee")
  return found and not KSR.pv.gete("$ru"):lower():find("maddr", 1, true)
end

function ksr_request_route()
  if KSR.maxfwd.process_maxfwd(70) < 0 then return KSR.sl.sl_send_reply(483, "Too Many Hops") end

  if KSR.is_REGISTER() then return register() end

  local verdict = authenticate(true, KSR.pv.gete("$fU"), KSR.pv.gete("$fd"))
  if not verdict then return end
  for _, place in ipairs(verdict.consumed) do
    KSR.textops.remove_hf_idx("Proxy-Authorization", place)
  end
  -- Only to registered phones, since an ACK or CANCEL gets here without credentials.
  if not is_for_a_registered_contact() and KSR.registrar.lookup("location") < 0 then
    return KSR.sl.sl_send_reply(404, "Not Found")
  end
  KSR.forward()
end
