/* The module `sipauth` for Lua 5.1 to 5.4, over the C interface. docs/lua.md describes it. */
#include "check.h"
#include "server.h"

SIPAUTH_API int luaopen_sipauth(lua_State* lua) {
  define_check_type(lua);
  define_server_type(lua);
  define_store_type(lua);

  lua_newtable(lua);
  lua_pushcfunction(lua, new_server);
  lua_setfield(lua, -2, "server");
  lua_pushcfunction(lua, new_store);
  lua_setfield(lua, -2, "store");
  return 1;
}
