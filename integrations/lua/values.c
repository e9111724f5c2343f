#include "values.h"

#include <string.h>

void push_functions(lua_State* lua, const luaL_Reg* functions) {
  lua_newtable(lua);
  for (; functions != NULL && functions->name != NULL; ++functions) {
    lua_pushcfunction(lua, functions->func);
    lua_setfield(lua, -2, functions->name);
  }
}

void define_type(lua_State* lua, const char* type, lua_CFunction finalize,
                 const luaL_Reg* methods) {
  luaL_newmetatable(lua, type);
  lua_pushcfunction(lua, finalize);
  lua_setfield(lua, -2, "__gc");
  push_functions(lua, methods);
  lua_setfield(lua, -2, "__index");
  lua_pop(lua, 1);
}

void* new_userdata(lua_State* lua, size_t size, const char* type) {
  void* memory = memset(lua_newuserdata(lua, size), 0, size);
  luaL_getmetatable(lua, type);
  lua_setmetatable(lua, -2);
  return memory;
}

sipauth_str text_argument(lua_State* lua, int place) {
  sipauth_str text;
  text.data = luaL_checklstring(lua, place, &text.size);
  return text;
}

sipauth_str text_at(lua_State* lua, int place, const char* name) {
  sipauth_str text = {NULL, 0};
  text.data = lua_tolstring(lua, place, &text.size);
  if (text.data == NULL && !lua_isnil(lua, place)) luaL_error(lua, "%s must be a string", name);
  return text;
}

sipauth_str text_field(lua_State* lua, int table, const char* name) {
  luaL_checkstack(lua, LUA_MINSTACK, name);
  lua_getfield(lua, table, name);
  return text_at(lua, -1, name);
}

int flag_field(lua_State* lua, int table, const char* name) {
  lua_getfield(lua, table, name);
  const int flag = lua_toboolean(lua, -1);
  lua_pop(lua, 1);
  return flag;
}

uint32_t count_field(lua_State* lua, int table, const char* name) {
  lua_getfield(lua, table, name);
  const lua_Number number = lua_tonumber(lua, -1);
  if (!lua_isnil(lua, -1) && !(number >= 1 && number <= 1e9))
    luaL_error(lua, "%s must be a positive number", name);
  lua_pop(lua, 1);
  return (uint32_t)number;
}

char* put(char* end, const char* text, size_t size) {
  memcpy(end, text, size);
  return end + size;
}

void push_text(lua_State* lua, sipauth_str text) { lua_pushlstring(lua, text.data, text.size); }

void set_text(lua_State* lua, const char* name, sipauth_str text) {
  push_text(lua, text);
  lua_setfield(lua, -2, name);
}

int fail(lua_State* lua, const sipauth_error* error) {
  lua_pushnil(lua);
  lua_pushstring(lua, error->message);
  return 2;
}
