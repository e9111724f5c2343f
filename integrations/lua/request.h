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
  uri_judge judge;
  /* The place on the stack of the message of a look-up that failed, or 0. */
  int lookup_error;
} held_request;

void define_request_type(lua_State* lua);
/* Pushes one for the server and the message among the arguments. NULL if that is no request. */
held_request* hold_request(lua_State* lua, sipauth_error* error);
/* Frees what it holds, without waiting for the collector. */
void release(held_request* held);

/* These push nil, the message and the status to reply with, and give their number. */
int fail_request(lua_State* lua, const sipauth_error* error, int status);
int fail_to_parse(lua_State* lua, const sipauth_error* error);

#endif
