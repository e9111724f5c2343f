/* The request among the arguments of a server's method, and all that is held while it is judged. */
#ifndef SIPAUTH_LUA_REQUEST_H
#define SIPAUTH_LUA_REQUEST_H

#include "server.h"

enum { MESSAGE_ARGUMENT = SERVER_ARGUMENT + 1 };

typedef struct held_request {
  server_box* box;
  sipauth_message* message;
  sipauth_verdict* verdict;
  sipauth_headers* headers;
  char* tag;
  sipauth_request request;
  /* Set only for the MD5 fallback. */
  sipauth_phone phone;
  uri_judge judge;
  /* The place on the stack of the message of a look-up that failed, or 0. */
  int lookup_error;
} held_request;

/* Calls the function on top of the stack with the values below it, and passes on its results or its
 * error. What is held for the request is freed either way. */
int call_with_request(lua_State* lua);
/* The first thing that such a function does. */
held_request* take_request(lua_State* lua);

/* Pushes nil, the message and the status to reply with, and gives their number. */
int fail_request(lua_State* lua, const sipauth_error* error, int status);

#endif
