-- ephemeral_test.lua MODULE: time-limited credentials. The HMACs and digests come from the openssl command.
package.cpath = arg[1]
local sipauth = require("sipauth")

local function equal(got, wanted) assert(got == wanted, ("%s is not %s"):format(tostring(got), tostring(wanted))) end

local function openssl(text, arguments)
  local pipe = assert(io.popen("printf %s '" .. text .. "' | openssl " .. arguments))
  local word = pipe:read("*a"):match("%S+")
  pipe:close()
  return word
end

local file = os.tmpname()
local function share(lines)
  local secrets = assert(io.open(file, "w"))
  secrets:write("#sipauth-secrets 1\n", lines, "\n")
  secrets:close()
end

share("sha256:first")
local before = os.time()
local made = assert(sipauth.ephemeral{file = file, user = "alice@example.com", ttl = 600})
local expiry = tonumber(made.username:match("^(%d+):alice@example%.com$"))
assert(expiry >= before + 600 and expiry <= os.time() + 600, made.username)
equal(made.password, openssl(made.username, "sha256 -hmac first -binary | base64"))
equal(made.ttl, 600)
equal(sipauth.ephemeral{file = file, ttl = 600}, nil)
assert(select(2, pcall(sipauth.ephemeral, {file = file, user = "alice"})):find("a ttl"))

local server = assert(sipauth.server{realm = "example.com", ephemeral_file = file})
local function sha256(text) return openssl(text, "sha256 -r") end
local function request_of(name, password)
  local nonce = server:challenge():match('nonce="([^"]+)"')
  local digest = sha256(sha256(name .. ":example.com:" .. password) .. ":" .. nonce .. ":00000001:c:auth:"
    .. sha256("REGISTER:sip:example.com"))
  return ('REGISTER sip:example.com SIP/2.0\r\nAuthorization: Digest username="%s", realm="example.com", nonce="%s", '
    .. 'uri="sip:example.com", response="%s", algorithm=SHA-256, qop=auth, nc=00000001, cnonce="c"\r\n\r\n')
    :format(name, nonce, digest)
end
local function log_in(options) return assert(server:check(request_of(made.username, made.password), error, options)) end

local verdict = log_in()
equal(verdict.reason .. " " .. verdict.username, "authenticated alice@example.com")
equal(verdict.ephemeral, true)
equal(log_in{admit = function(_, _, _, is_ephemeral) return is_ephemeral end}, true)
equal(server:check(request_of("1000000000:alice", "any"), error).reason, "expired_credentials")
verdict = server:check(request_of("bob", "pw"), function() return {plain_password = "pw"} end)
assert(verdict.authenticated and verdict.ephemeral == false)

share("no secret")
verdict = log_in{admit = function() return true end}
assert(verdict.authenticated and verdict.ephemeral_error:find(file, 1, true))
equal(log_in().ephemeral_error, nil)
share("sha256:the second")
equal(log_in().reason, "wrong_password")

os.remove(file)
server = assert(sipauth.server{realm = "example.com", ephemeral_file = file})
verdict = server:check(request_of(made.username, openssl(made.username, "sha256 -hmac 'the second' -binary | base64")),
                       error)
assert(verdict.authenticated and verdict.ephemeral_error:find(file, 1, true))
assert(select(2, sipauth.server{realm = "example.com", ephemeral_file = file .. "2"}):find(file, 1, true))
