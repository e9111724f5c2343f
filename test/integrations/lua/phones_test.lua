-- phones_test.lua MODULE MANUAL: the MD5 fallback and the limit on guesses. The digests come from coreutils.
package.cpath = arg[1]
local sipauth = require("sipauth")

local function equal(got, wanted) assert(got == wanted, ("%s is not %s"):format(tostring(got), tostring(wanted))) end

local function raises(text, ...)
  local ran, problem = pcall(...)
  assert(not ran and problem:find(text, 1, true), tostring(problem))
end

local function md5(text)
  local pipe = assert(io.popen("printf %s '" .. text .. "' | md5sum"))
  local digest = pipe:read(32)
  pipe:close()
  return digest
end

local function lookup() return {plain_password = "pw"} end

local function check(server, headers, options)
  return assert(server:check("REGISTER sip:example.com SIP/2.0\r\n" .. headers .. "\r\n", lookup, options))
end

local function answer(verdict, name, password)
  local nonce = verdict.headers:match('nonce="([^"]+)"')
  local digest = md5(md5(name .. ":example.com:" .. password) .. ":" .. nonce .. ":00000001:c:auth:"
    .. md5("REGISTER:sip:example.com"))
  return ('Authorization: Digest username="%s", realm="example.com", nonce="%s", uri="sip:example.com", '
    .. 'response="%s", qop=auth, nc=00000001, cnonce="c"\r\n'):format(name, nonce, digest)
end

local function new_server(options)
  options.capacity = 1000
  local phones = assert(sipauth.phones(options))
  return assert(sipauth.server{realm = "example.com", algorithms = "SHA-256,MD5", phones = phones}), phones
end

local tests = {}

function tests.a_new_request_after_an_unanswered_list_gets_md5_alone()
  local lines = {}
  local server, phones = new_server{md5_fallback = true, log = function(line) lines[#lines + 1] = line end}
  local function from(user, is_user) return {source = "192.0.2.7:5060", user = user, is_user = is_user} end
  local function has_sha2(user, headers) return check(server, headers, from(user)).headers:find("SHA%-256") ~= nil end
  local first = "i: a\r\nCSeq: 1 REGISTER\r\n"
  for _, user in ipairs{"alice", "bob", "carol"} do equal(has_sha2(user, first), true) end
  os.execute("sleep 2.1")
  equal(has_sha2("alice", first), true)
  equal(has_sha2("bob", "i: b\r\nCSeq: 1 REGISTER\r\n"), false)
  equal(has_sha2("carol", "i: a\r\nCSeq: 2 REGISTER\r\n"), false)

  local function log_in(name, options)
    equal(check(server, answer(check(server, "", options), name, "pw"), options).authenticated, true)
    return phones:counts().md5_alone
  end
  equal(log_in("alice", from("alice")), 1)
  equal(log_in("alice", from("bob")), 1)
  equal(log_in("carol", from("carol", function() return false end)), 1)
  equal(log_in("b0b", from("bob", function(name) return name == "b0b" end)), 2)
  equal(lines[2], 'sipauth: fallback=MD5 source=192.0.2.7:5060 realm="example.com" user="bob" user_agent=""')
  equal(#lines, 2)
  equal(phones:try_again("example.com", "bob"), 1)
  equal(has_sha2("bob", first), true)
  equal(phones:try_all_again(), 1)
end

function tests.past_the_limit_nothing_is_looked_up()
  -- Only the server keeps the memory alive.
  local server = new_server{limit_guesses = true}
  collectgarbage()
  local guess = answer(check(server, "", {source = "[2001:db8::1]:5060"}), "alice", "wrong")
  local options = {source = "[2001:db8::1]:5062"}
  for _ = 1, 20 do equal(check(server, guess, options).reason, "wrong_password") end
  options.offer = error
  for place = 1, 2 do
    local verdict = server:check("REGISTER sip:example.com SIP/2.0\r\n" .. guess .. "\r\n", error, options)
    equal(verdict.reason .. verdict.status, "too_many_guesses500")
    assert(verdict.headers:find("^Retry%-After: %d+\r\n$"), verdict.headers)
    equal(verdict.log_line == "", place == 2)
  end
  equal(check(server, guess, {source = "192.0.2.7"}).reason, "bad_nonce")
end

function tests.each_mistake_is_named()
  local server = new_server{md5_fallback = true, limit_guesses = true}
  raises("needs a source", check, server, "", {user = "alice"})
  raises("needs a user", check, server, "", {source = "192.0.2.7"})
  raises("the source is the binding", check, server, "", {source = "192.0.2.7", user = "alice", binding = "x"})
  raises("call check", server.challenge, server)
  raises("log must be a function", sipauth.phones, {log = "file"})
  raises("sipauth.phones", sipauth.server, {realm = "example.com", phones = {}})
  assert(select(2, sipauth.phones{file = "/nonexistent/phones"}):find("/nonexistent/phones", 1, true))
end

function tests.the_snippets_of_the_manual_run()
  local manual, source = assert(io.open(arg[2])), ""
  for snippet in manual:read("*a"):gmatch("```lua\n(.-)```") do source = source .. snippet end
  manual:close()
  equal(assert((_G.loadstring or load)(source .. "return verdict.status"))(), 401)
end

for name, test in pairs(tests) do
  print(name)
  test()
end
