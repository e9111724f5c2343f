/* Lets the library ask the accept_uri function of a running check(). */
#ifndef SIPAUTH_LUA_URI_JUDGE_H
#define SIPAUTH_LUA_URI_JUDGE_H

#include "values.h"

typedef struct uri_judge {
  lua_State* lua;
  /* The places on the stack of call_uri_judge, and of accept_uri or 0. */
  int caller, function;
  /* The place on the stack of an error, or 0. */
  int error;
  sipauth_str uri, request_uri;
} uri_judge;

int call_uri_judge(lua_State* lua);
/* For sipauth_server_options. The context points to a uri_judge*, which may be NULL. */
int ask_about_uri(void* context, sipauth_str uri, sipauth_str request_uri);

#endif
