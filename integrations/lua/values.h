/* Values on their way between Lua and the C interface.
 * Lua raises errors with longjmp, so every handle lives in a userdata that frees it, or is freed
 * after a lua_pcall. */
#ifndef SIPAUTH_LUA_VALUES_H
#define SIPAUTH_LUA_VALUES_H

#include <lauxlib.h>
#include <lua.h>

#include "sipauth/sipauth.h"

/* Pushes a table of them. */
void push_functions(lua_State* lua, const luaL_Reg* functions);
/* Registers a kind of userdata. `methods` may be NULL. */
void define_type(lua_State* lua, const char* type, lua_CFunction finalize, const luaL_Reg* methods);
/* Pushes one that is filled with zeros. */
void* new_userdata(lua_State* lua, size_t size, const char* type);

/* Raises an error unless there is a string at that place. */
sipauth_str text_argument(lua_State* lua, int place);
/* The text at that place on the stack, which is empty for nil. `name` is for the error. */
sipauth_str text_at(lua_State* lua, int place, const char* name);
/* The field stays on the stack, which keeps its text alive. */
sipauth_str text_field(lua_State* lua, int table, const char* name);
int flag_field(lua_State* lua, int table, const char* name);
/* 0 if it is nil. */
uint32_t count_field(lua_State* lua, int table, const char* name);

/* Copies the text to `end`, and gives the new end. */
char* put(char* end, const char* text, size_t size);
void push_text(lua_State* lua, sipauth_str text);
/* Sets a field of the table on top of the stack. */
void set_text(lua_State* lua, const char* name, sipauth_str text);
/* Pushes nil and the message, and gives their number. */
int fail(lua_State* lua, const sipauth_error* error);

#endif
