#ifndef SIPAUTH_LUA_CHECK_H
#define SIPAUTH_LUA_CHECK_H

#include "values.h"

void define_check_type(lua_State* lua);
/* Pushes the function for server:check(message, lookup [, options]). */
void push_check_function(lua_State* lua);
/* server:challenge([algorithms]) */
int first_challenge(lua_State* lua);
/* server:credentials(message, strip) */
int list_credentials(lua_State* lua);
/* For sipauth_server_options, with a server_box as the context. */
int ask_about_uri(void* context, sipauth_str uri, sipauth_str request_uri);

#endif
