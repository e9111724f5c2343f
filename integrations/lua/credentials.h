/* Finds the credentials for a server's realm in a request. */
#ifndef SIPAUTH_LUA_CREDENTIALS_H
#define SIPAUTH_LUA_CREDENTIALS_H

#include "request.h"

/* Calls the function at that place on the stack with the name and place of all our credentials. */
void call_for_credentials(lua_State* lua, const held_request* held, int function);
/* Pushes a list of the places of those that are of the server's own kind. */
void push_consumed(lua_State* lua, const held_request* held);
/* server:credentials(message, strip) */
int list_credentials(lua_State* lua);

#endif
