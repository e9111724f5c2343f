-- How a request is refused. An error that is raised becomes a 503 in sipauth.cfg.
-- luacheck: read globals KSR

local PHRASES = {[400] = "Bad Request", [401] = "Unauthorized", [403] = "Forbidden",
                 [407] = "Proxy Authentication Required", [500] = "Server Internal Error",
                 [503] = "Service Unavailable"}

local append_to_reply, send_reply = KSR.hdr.append_to_reply, KSR.sl.send_reply

local function cannot(what) error("sipauth: cannot " .. what, 0) end

local function refuse(status, headers)
  if headers and headers ~= "" and append_to_reply(headers) <= 0 then cannot("add the challenge") end
  send_reply(status, PHRASES[status])
end

local function give_up(problem, status)
  KSR.log(status == 400 and "notice" or "err", "sipauth: " .. problem .. "\n")
  refuse(status)
end

return {cannot = cannot, refuse = refuse, give_up = give_up}
