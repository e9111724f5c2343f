/* The module `sipauth` for Lua 5.1 to 5.4, over the C interface. docs/lua.md describes it. */
#include "check.h"
#include "server.h"

SIPAUTH_API int luaopen_sipauth(lua_State* lua) {
  define_check_type(lua);
  define_server_type(lua);
  define_store_type(lua);

  static const luaL_Reg functions[] = {{"server", new_server}, {"store", new_store}, {NULL, NULL}};
  push_functions(lua, functions);
  return 1;
}
