#include "request.h"

#include <stdlib.h>

int fail_request(lua_State* lua, const sipauth_error* error, int status) {
  const int count = fail(lua, error);
  lua_pushinteger(lua, status);
  return count + 1;
}

int call_with_request(lua_State* lua) {
  held_request held = {.box = idle_server(lua), .request.struct_size = sizeof held.request};
  const sipauth_str text = text_argument(lua, MESSAGE_ARGUMENT);
  sipauth_error error;
  if (sipauth_message_parse(text, &held.message, &error))
    return fail_request(lua, &error, error.code == SIPAUTH_NO_MEMORY ? 503 : 400);
  sipauth_message_request(held.message, &held.request);

  lua_insert(lua, 1);
  lua_pushlightuserdata(lua, &held);
  const int failed = lua_pcall(lua, lua_gettop(lua) - 1, LUA_MULTRET, 0);
  sipauth_message_free(held.message);
  sipauth_verdict_free(held.verdict);
  sipauth_headers_free(held.headers);
  free(held.tag);
  return failed ? lua_error(lua) : lua_gettop(lua);
}

held_request* take_request(lua_State* lua) {
  held_request* held = lua_touserdata(lua, -1);
  lua_pop(lua, 1);
  return held;
}
