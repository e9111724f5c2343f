-- module_test.lua MODULE COMMAND: what docs/lua.md promises. The digests come from coreutils.
package.cpath = arg[1]
local sipauth = require("sipauth")

local function output_of(command)
  local pipe = assert(io.popen(command))
  local text = pipe:read("*a")
  pipe:close()
  return text
end

local function equal(got, wanted) assert(got == wanted, ("%s is not %s"):format(tostring(got), tostring(wanted))) end

local function raises(text, ...)
  local ran, problem = pcall(...)
  assert(not ran and problem:find(text, 1, true), tostring(problem))
end

local function sha256(text) return output_of("printf %s '" .. text .. "' | sha256sum"):sub(1, 64) end
local HA1 = sha256("alice:example.com:pw")
local function alice() return {ha1_sha256 = HA1} end
local function request(headers) return "REGISTER sip:example.com SIP/2.0\r\n" .. headers .. "\r\n" end

-- Credentials that answer a new challenge of the server's, and the rspauth that they deserve.
local function answer(server, uri, ha1)
  uri = uri or "sip:example.com"
  local nonce = server:check(request(""), error).headers:match('nonce="([^"]+)"')
  local function digest(method)
    return sha256((ha1 or HA1) .. ":" .. nonce .. ":00000001:c:auth:" .. sha256(method .. ":" .. uri))
  end
  return ('Authorization: Digest username="alice", realm="example.com", nonce="%s", uri="%s", response="%s", '
    .. 'algorithm=SHA-256, qop=auth, nc=00000001, cnonce="c"\r\n'):format(nonce, uri, digest("REGISTER")), digest("")
end

local function new_server(options)
  options = options or {}
  options.realm = "example.com"
  return assert(sipauth.server(options))
end

local folder = output_of("mktemp -d"):match("[^\n]+")
local function keygen(arguments) output_of(("'%s' keygen %s 2>&1"):format(arg[2], arguments)) end
local tests = {}

function tests.a_plain_password_counts_and_a_column_named_password_does_not()
  local server = new_server()
  local function reason(row) return server:check(request((answer(server))), function() return row end).reason end
  equal(reason{plain_password = "pw", ha1_sha256 = "stale"}, "authenticated")
  equal(reason{plain_password = "other", ha1_sha256 = HA1}, "wrong_password")
  equal(reason{plain_password = "", ha1_sha256 = HA1}, "authenticated")
  equal(reason{plain_password = ""}, "missing_ha1")
  equal(reason{password = "pw"}, "missing_ha1")
end

function tests.an_absent_or_empty_secret_looks_like_a_wrong_password()
  local server = new_server()
  local function seen(row, ha1)
    local verdict = server:check(request((answer(server, nil, ha1))), function() return row end)
    equal(verdict.authenticated, false)
    return verdict.status .. verdict.headers:gsub('nonce="[^"]+"', "")
  end
  local of_empty_password = sha256("alice:example.com:")
  local wrong = seen({plain_password = "pw"}, of_empty_password)
  for _, row in ipairs{{}, {plain_password = ""}, {plain_password = false}, {ha1_sha256 = ""}, {ha1_sha256 = false},
                       {plain_password = "", ha1 = "", ha1_sha256 = "", ha1_sha512t256 = ""}, false} do
    for _, ha1 in ipairs{of_empty_password, "", ("0"):rep(64)} do equal(seen(row, ha1), wrong) end
  end
  local message = request((answer(server, nil, of_empty_password)))
  assert(server:check(message, function() return {ha1_sha256 = of_empty_password} end).authenticated)
end

function tests.an_option_of_the_wrong_type_is_named()
  local server = new_server()
  for _, name in ipairs{"algorithms", "binding", "source", "retransmission_tag"} do
    raises(name .. " must be a string", server.check, server, request(""), alice, {[name] = {}})
  end
  for _, name in ipairs{"accept_uri", "offer"} do
    raises(name .. " must be a function", server.check, server, request(""), alice, {[name] = "text"})
  end
  for _, name in ipairs{"strip", "admit"} do
    raises(name .. " must be a function", server.check, server, request((answer(server))), alice, {[name] = "text"})
  end
  equal(server:check(request(""), alice, nil, "one argument too many").status, 401)
end

function tests.authentication_info_is_given_only_when_asked_for()
  local server = new_server()
  equal(server:check(request((answer(server))), alice).headers, "")
  local credentials, rspauth = answer(server)
  local headers = server:check(request(credentials), alice, {authentication_info = true}).headers
  equal(headers:match('^Authentication%-Info: .*rspauth="(%x+)".*\r\n$'), rspauth)
  equal(server:check("ACK sip:example.com SIP/2.0\r\n\r\n", error, {authentication_info = true}).headers, "")
end

function tests.offer_is_asked_only_for_a_challenge()
  local server = new_server()
  local credentials = answer(server)
  assert(server:check(request(credentials), alice, {offer = error}).authenticated)
  local again = server:check(request(credentials), alice, {offer = function(name) return name == "alice" and "MD5" end})
  equal(again.headers:match("^[^\n]*algorithm=([%w-]+)[^\n]*\n$"), "MD5")
  assert(server:check(request(""), error, {offer = function() end}).headers:find("SHA-512-256", 1, true))
  raises("offer must return", server.check, server, request(""), error, {offer = function() return {} end})
end

function tests.a_challenge_needs_no_message()
  local server = new_server{proxy = true}
  local function without_nonces(headers) return (headers:gsub('nonce="[^"]+"', "")) end
  equal(without_nonces(server:challenge()), without_nonces(server:check(request(""), error).headers))
  equal(server:challenge("MD5"):match("^Proxy%-Authenticate: [^\n]*algorithm=([%w-]+)[^\n]*\n$"), "MD5")
  assert(select(2, server:challenge("SHA256")):find("SHA256", 1, true))
end

function tests.a_retransmission_is_the_same_message_from_the_same_source()
  local server = new_server()
  local credentials = answer(server)
  local function reason(headers, source)
    return server:check(request(headers), alice, {retransmission_tag = true, source = source}).reason
  end
  equal(reason(credentials, "192.0.2.1:5060"), "authenticated")
  equal(reason(credentials, "192.0.2.1:5060"), "retransmission")
  equal(reason(credentials, "192.0.2.1:5061"), "replay")
  equal(reason(credentials .. "Expires: 0\r\n", "192.0.2.1:5060"), "replay")
  raises("needs a source", reason, credentials)
end

function tests.accept_uri_decides_and_its_errors_are_raised()
  local server = new_server()
  local message = request((answer(server, "sip:192.0.2.1")))
  local function check(judge) return server:check(message, alice, {accept_uri = judge}).reason end
  equal(check(nil), "uri_mismatch")
  equal(check(function() return false end), "uri_mismatch")
  raises("on purpose", check, function() error("on purpose") end)
  raises("its own server", check, function() return check(nil) end)
  equal(check(function(uri, target) return uri == "sip:192.0.2.1" and target == "sip:example.com" end), "authenticated")
end

function tests.credentials_of_both_kinds_are_listed()
  local server = new_server()
  local ours = answer(server)
  local other = ours:gsub('realm="example.com"', 'realm="next"')
  local message = request(other .. "proxy-" .. ours .. ours .. "Proxy-" .. other .. "Proxy-" .. ours)
  local found = ""
  local function strip(name, place) found = ("%s%s %d,"):format(found, name, place) end
  equal(table.concat(server:check(message, alice, {strip = strip}).consumed, " "), "1")
  equal(server:check(message, alice, {strip = error}).reason, "replay")
  assert(server:credentials(message, strip))
  equal(found, ("Authorization 1,Proxy-Authorization 0,Proxy-Authorization 2,"):rep(2))
  equal(select(3, server:credentials("no request", error)), 400)
end

function tests.admit_is_called_only_for_the_right_password_and_may_give_the_result()
  local server = new_server()
  local options = {retransmission_tag = "tag", authentication_info = true, admit = function(...) return {...} end}
  local credentials, rspauth = answer(server)
  for _, repeated in ipairs{false, true} do
    local given = server:check(request(credentials), alice, options)
    assert(given[1] == "alice" and given[2] == repeated and given[3]:find(rspauth, 1, true))
  end
  assert(server:check(request((answer(server))), alice, {admit = function() end}).authenticated)
  for _, message in ipairs{request(""), request((answer(server))), "ACK sip:example.com SIP/2.0\r\n\r\n"} do
    equal(server:check(message, function() return {plain_password = "other"} end, {admit = error}).authenticated, false)
  end
end

function tests.long_challenges_are_whole()
  local realm = ("r"):rep(250)
  local server = assert(sipauth.server{realm = realm, algorithms = "SHA-256,SHA-512-256,MD5,MD5-sess"})
  local rest, count = server:challenge():gsub('WWW%-Authenticate: Digest realm="r+"[^\n]*\r\n', "")
  assert(rest == "" and count == 4, rest)
end

function tests.servers_share_a_store_and_keep_it_alive()
  keygen(folder .. "/shared")
  local options = {key_file = folder .. "/shared", store = assert(sipauth.store{})}
  local first, second = new_server(options), new_server(options)
  options.store = nil
  collectgarbage()
  local message = request((answer(first)))
  equal(second:check(message, alice).reason, "authenticated")
  equal(first:check(message, alice).reason, "replay")
  equal(first:crowded_out(), 0)
  raises("sipauth.store", sipauth.server, {realm = "example.com", store = io.stdout})
  raises("not both", sipauth.store, {replay_file = "a", redis_url = "b"})
  assert(select(2, sipauth.store{replay_file = folder .. "/no/replay"}):find(folder, 1, true))
end

function tests.servers_follow_their_key_file_and_outlive_a_bad_one()
  local options = {key_file = folder .. "/rotated", replay_file = folder .. "/replay"}
  keygen(options.key_file)
  local early = new_server(options)
  keygen("--rotate " .. options.key_file)
  equal(early:check(request((answer(new_server(options)))), alice).reason, "authenticated")

  local message = request((answer(early)))
  assert(io.open(options.key_file, "w")):close()
  local verdict = early:check(message, alice, {admit = tostring})
  assert(verdict.authenticated and verdict.key_error:find(options.key_file, 1, true), verdict.key_error)
  equal(early:check(message, alice).key_error, nil)
  os.remove(options.key_file)
  local headers, key_error = early:challenge()
  assert(headers and key_error:find(options.key_file, 1, true), key_error)
end

function tests.the_example_of_the_manual_runs()
  local page = assert(io.open(arg[0]:match("^(.*)/") .. "/../../../docs/lua.md"))
  local example = page:read("*a"):match("```lua\n(.-)```")
  page:close()
  local printed
  local real_print = print
  _G.print = function(...) printed = table.concat({...}, " ") end
  assert((rawget(_G, "loadstring") or load)(example))()
  _G.print = real_print
  assert(printed:find("^401 WWW%-Authenticate: Digest "), printed)
end

local failures = 0
for name, test in pairs(tests) do
  local passed, problem = xpcall(test, debug.traceback)
  if not passed then failures = failures + 1 end
  print(name, passed and "ok" or problem)
end
output_of("rm -r '" .. folder .. "'")
os.exit(failures)
