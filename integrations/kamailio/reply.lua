-- How a request is refused. An error that is raised becomes a 503 in sipauth.cfg.
-- luacheck: read globals KSR

local PHRASES = {[400] = "Bad Request", [401] = "Unauthorized", [403] = "Forbidden",
                 [407] = "Proxy Authentication Required", [500] = "Server Internal Error",
                 [503] = "Service Unavailable"}

local hdr, sl = KSR.hdr, KSR.sl

-- For what a function of KEMI returns.
local function must(code, what)
  if code ~= true and not (code and code > 0) then error("sipauth: cannot " .. what, 0) end
end

local function refuse(status, headers)
  if headers and headers ~= "" then must(hdr.append_to_reply(headers), "add the challenge") end
  sl.send_reply(status, PHRASES[status])
end

local function give_up(problem, status)
  KSR.log(status == 400 and "notice" or "err", "sipauth: " .. problem .. "\n")
  refuse(status)
end

return {must = must, refuse = refuse, give_up = give_up}
