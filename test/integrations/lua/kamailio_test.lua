-- The text functions for Kamailio, against Lua's own patterns. Usage: lua kamailio_test.lua MODULE
package.cpath = arg[1]:gsub("sipauth%.so$", "?.so")
local texts = require("sipauth.kamailio")

local function is_host(text) return #text <= 255 and (text:find("^[%w._-]+$") or text:find("^%[[%x:.]+%]$")) ~= nil end

local samples = {"", "[", "]", "[]", "[::1", "::1]", "[2001:db8::1]", ("a"):rep(255), ("a"):rep(256)}
for byte = 0, 255 do
  for _, form in ipairs{{"", ""}, {"a", "b"}, {"[", "]"}} do
    samples[#samples + 1] = form[1] .. string.char(byte) .. form[2]
  end
end

for _, text in ipairs(samples) do
  local shown = ("%q"):format(text)
  assert(texts.is_host(text) == is_host(text), shown)
  assert(texts.is_hex(text, #text) == (text:find("^%x+$") ~= nil) and not texts.is_hex(text, #text + 1), shown)
  local longest = ("a"):rep(255)
  assert(texts.uri_of(longest, text) == (is_host(text) and "sip:" .. longest .. "@" .. text or nil), shown)
  local is_user = #text <= 255 and text:find("^[^%c:@%[%]]+$") and not text:find(" $")
  assert(texts.uri_of(text, "example.com") == (is_user and "sip:" .. text .. "@example.com" or nil), shown)
end

for name, parts in pairs{alice = "alice", ["a@b.test"] = "a b.test", ["sip:a@b.test"] = "a b.test", ["sip:a"] = "a",
                         ["a@[::1]"] = "a [::1]", ["a@"] = "a@", ["a@b@c"] = "a b@c", ["a@b:1"] = "a b:1", [""] = "",
                         ["ab@"] = "ab", [":a"] = ":a"} do
  assert(table.concat({texts.split_name(name)}, " ") == parts, name)
end

-- Outside Kamailio there is nothing to reach into.
assert(select(2, pcall(texts.parameter, "auth", "realm_prefix")):find("no symbol find_module_by_name", 1, true))

-- Kamailio 6 has an algorithm with which 5.6 does not start.
local columns = dofile(arg[0]:gsub("[^/]*$", "", 1) .. "../../../integrations/kamailio/columns.lua")
local parameters = {algorithm = "SHA-512-256", calculate_ha1 = 0, password_column = "ha1", password_column_2 = "ha1b"}
local chosen = columns("", function(_, name) return parameters[name] end)
assert(chosen.ha1_sha512t256 == "ha1" and not chosen.ha1)

local function keys_for(users)
  local seen, count = {}, 0
  for number = 1, users do
    local key = texts.short_key("user" .. number, "example.com")
    if not seen[key] then seen[key], count = true, count + 1 end
  end
  return count
end
-- Keys that are drawn at random would number 985.
assert(keys_for(1000) > 950)
assert(keys_for(100000) <= 31 * 32 * 33)
assert(texts.short_key("alice", "example.com") ~= texts.short_key("alice", "example.org"))
