/* Time-limited credentials. */
#ifndef SIPAUTH_LUA_EPHEMERAL_H
#define SIPAUTH_LUA_EPHEMERAL_H

#include "sipauth/ephemeral.h"
#include "values.h"

/* sipauth.ephemeral{...} */
int make_ephemeral(lua_State* lua);
/* Reads the file, and sets the code of `error`. If the file is bad, it gives the last good secrets
 * that this Lua state has read from it, or NULL. They last until the next call. */
const sipauth_ephemeral* read_secrets(lua_State* lua, const char* file, sipauth_error* error);

#endif
