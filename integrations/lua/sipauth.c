/* The module `sipauth` for Lua 5.1 to 5.4, over the C interface. docs/lua.md describes it. */
#include "challenge.h"
#include "check.h"
#include "credentials.h"
#include "ephemeral.h"
#include "server.h"

static void define_server_type(lua_State* lua) {
  static const luaL_Reg methods[] = {{"challenge", first_challenge},
                                     {"credentials", list_credentials},
                                     {"crowded_out", count_crowded_out},
                                     {NULL, NULL}};
  define_type(lua, SERVER_TYPE, free_server, methods);
  luaL_getmetatable(lua, SERVER_TYPE);
  lua_getfield(lua, -1, "__index");
  push_check_function(lua);
  lua_setfield(lua, -2, "check");
  lua_pop(lua, 2);
}

SIPAUTH_API int luaopen_sipauth(lua_State* lua) {
  define_server_type(lua);
  define_store_type(lua);
  define_phones_type(lua);

  static const luaL_Reg functions[] = {{"server", new_server},
                                       {"store", new_store},
                                       {"phones", new_phones},
                                       {"ephemeral", make_ephemeral},
                                       {NULL, NULL}};
  push_functions(lua, functions);
  return 1;
}
