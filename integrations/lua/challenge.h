/* The headers of a reply. */
#ifndef SIPAUTH_LUA_CHALLENGE_H
#define SIPAUTH_LUA_CHALLENGE_H

#include "values.h"

/* Pushes them as one string. `headers` may be NULL. */
void push_header_lines(lua_State* lua, const sipauth_headers* headers);
/* server:challenge([algorithms]) */
int first_challenge(lua_State* lua);

#endif
