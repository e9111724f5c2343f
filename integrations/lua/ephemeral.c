#include "ephemeral.h"

#include <string.h>
#include <time.h>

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

#define SECRETS_TYPE "sipauth.secrets"

static int free_secrets(lua_State* lua) {
  sipauth_ephemeral** secrets = (sipauth_ephemeral**)luaL_checkudata(lua, 1, SECRETS_TYPE);
  sipauth_ephemeral_free(*secrets);
  *secrets = NULL;
  return 0;
}

/* The registry keeps the last good secrets of each file, which are NULL at first. */
static sipauth_ephemeral** kept_secrets(lua_State* lua, const char* file) {
  luaL_checkstack(lua, LUA_MINSTACK, file);
  const char* key = lua_pushfstring(lua, SECRETS_TYPE " %s", file);
  lua_getfield(lua, LUA_REGISTRYINDEX, key);
  void* kept = lua_touserdata(lua, -1);
  if (kept == NULL) {
    define_type(lua, SECRETS_TYPE, free_secrets, NULL);
    kept = new_userdata(lua, sizeof(sipauth_ephemeral*), SECRETS_TYPE);
    lua_setfield(lua, LUA_REGISTRYINDEX, key);
  }
  lua_pop(lua, 2);
  return (sipauth_ephemeral**)kept;
}

const sipauth_ephemeral* read_secrets(lua_State* lua, const char* file, sipauth_error* error) {
  sipauth_ephemeral** kept = kept_secrets(lua, file);
  sipauth_ephemeral* secrets = NULL;
  error->code = sipauth_ephemeral_load(sipauth_text(file), &secrets, error);
  if (error->code != SIPAUTH_OK) return *kept;
  sipauth_ephemeral_free(*kept);
  *kept = secrets;
  return secrets;
}
