#include "uri_judge.h"

int call_uri_judge(lua_State* lua) {
  const uri_judge* judge = lua_touserdata(lua, 1);
  push_text(lua, judge->uri);
  push_text(lua, judge->request_uri);
  lua_call(lua, 2, 1);
  return 1;
}

/* No Lua error may jump across the library, so all that can raise one is inside lua_pcall. */
int ask_about_uri(void* context, sipauth_str uri, sipauth_str request_uri) {
  uri_judge* judge = *(uri_judge**)context;
  if (judge == NULL || judge->function == 0 || judge->error != 0) return 0;
  lua_State* lua = judge->lua;
  judge->uri = uri;
  judge->request_uri = request_uri;
  lua_pushvalue(lua, judge->caller);
  lua_pushlightuserdata(lua, judge);
  lua_pushvalue(lua, judge->function);
  if (lua_pcall(lua, 2, 1, 0) != 0) {
    judge->error = lua_gettop(lua);
    return 0;
  }
  const int accepted = lua_toboolean(lua, -1);
  lua_pop(lua, 1);
  return accepted;
}
