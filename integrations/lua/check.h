/* Judges a request. */
#ifndef SIPAUTH_LUA_CHECK_H
#define SIPAUTH_LUA_CHECK_H

#include "values.h"

/* Pushes the function for server:check(message, lookup [, options]). */
void push_check_function(lua_State* lua);

#endif
