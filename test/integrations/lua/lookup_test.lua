-- What the module makes of each answer that a look-up can give.
package.cpath = arg[1]
local server = assert(require("sipauth").server{realm = "example.com", algorithms = "MD5"})

local function check(headers, lookup)
  return assert(server:check("REGISTER sip:example.com SIP/2.0\r\n" .. headers .. "\r\n", lookup))
end

local nonce = check("", error).headers:match('nonce="([^"]+)"')
local guess = ('Authorization: Digest username="alice", realm="example.com", nonce="%s", uri="sip:example.com", '
  .. 'response="%s", qop=auth, nc=00000001, cnonce="c"\r\n'):format(nonce, ("0"):rep(32))

local function expect(reason, status, lookup_error, lookup)
  local result = check(guess, lookup)
  assert(result.reason == reason and result.status == status, result.log_line)
  assert(result.lookup_error == lookup_error, tostring(result.lookup_error))
  assert((result.headers == "") == (status == 503), result.headers)
end

expect("unknown_user", 401, nil, function() end)
expect("unknown_user", 401, nil, function() return false end)
expect("wrong_password", 401, nil, function() return {ha1 = ("1"):rep(32)}, "cached" end)
expect("lookup_failed", 503, "timeout", function() return nil, "timeout" end)
expect("lookup_failed", 503, "timeout", function() return false, "timeout" end)
assert(server:crowded_out() == 0)
