#include "store.h"

#ifdef SIPAUTH_WITH_REDIS
#include <sipauth/redis.h>
#include <stdio.h>
#endif

static int free_store(lua_State* lua) {
  store_box* box = luaL_checkudata(lua, 1, STORE_TYPE);
  sipauth_store_free(box->store);
  box->store = NULL;
  return 0;
}

void define_store_type(lua_State* lua) { define_type(lua, STORE_TYPE, free_store, NULL); }

#ifdef SIPAUTH_WITH_REDIS
static void note_problem(void* context, const char* problem) {
  store_box* box = context;
  (void)snprintf(box->problem, sizeof box->problem, "%s", problem);
}

static sipauth_code open_redis(sipauth_str url, store_box* box, sipauth_error* error) {
  const sipauth_redis_options options = {
      .struct_size = sizeof options, .url = url, .on_problem = note_problem, .context = box};
  return sipauth_store_redis_with(&options, &box->store, error);
}
#else
static sipauth_code open_redis(sipauth_str url, store_box* box, sipauth_error* error) {
  (void)url;
  (void)box;
  *error = (sipauth_error){.code = SIPAUTH_UNAVAILABLE, .message = "this build has no Redis"};
  return error->code;
}
#endif

int new_store(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  const sipauth_str file = text_field(lua, 1, "replay_file");
  const sipauth_str url = text_field(lua, 1, "redis_url");
  const uint32_t capacity = count_field(lua, 1, "replay_capacity");
  if (file.size != 0 && url.size != 0) luaL_error(lua, "give replay_file or redis_url, not both");

  store_box* box = new_userdata(lua, sizeof(store_box), STORE_TYPE);
  sipauth_error error;
  const sipauth_code code = url.size != 0 ? open_redis(url, box, &error)
                            : file.size != 0
                                ? sipauth_store_file(file, capacity, &box->store, &error)
                                : sipauth_store_memory(capacity, &box->store, &error);
  return code == SIPAUTH_OK ? 1 : fail(lua, &error);
}
