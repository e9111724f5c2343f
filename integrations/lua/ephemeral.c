#include "ephemeral.h"

#include <string.h>
#include <time.h>

#include "sipauth/ephemeral.h"

int make_ephemeral(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  const sipauth_str file = text_field(lua, 1, "file");
  const sipauth_str user = text_field(lua, 1, "user");
  const uint32_t ttl = count_field(lua, 1, "ttl");
  if (file.size == 0 || ttl == 0) luaL_error(lua, "give a file, a user and a ttl");

  sipauth_ephemeral* secrets = NULL;
  sipauth_ephemeral_credentials made;
  sipauth_error error;
  const int failed =
      sipauth_ephemeral_load(file, &secrets, &error) ||
      sipauth_ephemeral_make(secrets, user, (int64_t)time(NULL) + ttl, &made, &error);
  sipauth_ephemeral_free(secrets);
  if (failed) return fail(lua, &error);
  lua_newtable(lua);
  set_text(lua, "username", sipauth_text(made.username));
  set_text(lua, "password", sipauth_text(made.password));
  explicit_bzero(made.password, sizeof made.password);
  lua_pushinteger(lua, (lua_Integer)ttl);
  lua_setfield(lua, -2, "ttl");
  return 1;
}

sipauth_code with_secrets(const sipauth_server* server, sipauth_str file, sipauth_server** out,
                          sipauth_error* error) {
  sipauth_ephemeral* secrets = NULL;
  if (sipauth_ephemeral_load(file, &secrets, error)) return error->code;
  const sipauth_code code = sipauth_server_with_ephemeral(server, secrets, out, error);
  sipauth_ephemeral_free(secrets);
  return code;
}
