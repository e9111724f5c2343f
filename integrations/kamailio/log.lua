-- What the operator is told.
-- luacheck: read globals KSR

return function(settings)
  local log, crowded_out = {}, 0

  -- A verdict's line is empty if the guesser's spell has had one.
  function log.line(line)
    if line == "" then return end
    KSR.log("notice", line .. "\n")
    if settings.log_file == "" then return end
    -- Opened each time, so that the file can be rotated.
    local file, problem = io.open(settings.log_file, "a")
    if not file then return KSR.err("sipauth: " .. problem .. "\n") end
    file:write(os.date("!%Y-%m-%dT%H:%M:%SZ ") .. line .. "\n")
    file:close()
  end

  function log.key_error(problem) KSR.err("sipauth: the old keys stay in use: " .. problem .. "\n") end

  function log.trouble(server, verdict)
    if verdict.key_error then log.key_error(verdict.key_error) end
    if verdict.ephemeral_error then
      KSR.err("sipauth: the old secrets stay in use: " .. verdict.ephemeral_error .. "\n")
    end
    if verdict.store_error then KSR.err("sipauth: the replay store: " .. verdict.store_error .. "\n") end
    if verdict.lookup_error then KSR.err("sipauth: " .. verdict.lookup_error .. "\n") end
    if verdict.reason == "forgotten_nonce" and server:crowded_out() > crowded_out then
      crowded_out = server:crowded_out()
      KSR.warn("sipauth: the replay store drops nonces that phones still use; raise SIPAUTH_REPLAY_CAPACITY\n")
    end
  end

  return log
end
