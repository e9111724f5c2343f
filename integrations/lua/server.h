#ifndef SIPAUTH_LUA_SERVER_H
#define SIPAUTH_LUA_SERVER_H

#include <sys/stat.h>

#include "phones.h"
#include "store.h"
#include "uri_judge.h"

#define SERVER_TYPE "sipauth.server"

enum { SERVER_ARGUMENT = 1 };

/* A file that is read again when it changes. */
typedef struct followed_file {
  /* NULL if there is none. */
  char* path;
  /* As it was when it was last read. */
  struct stat state;
} followed_file;

typedef struct server_box {
  sipauth_server* server;
  int proxy;
  store_box* store;
  /* In the registry, which keeps the store alive. */
  int store_reference;
  /* NULL if it has none. It is kept alive in the same way. */
  phones_box* phones;
  int phones_reference;
  /* Set only while the library verifies. */
  uri_judge* judge;
  /* Of the last challenge(). They are kept here, so that a Lua error cannot leak them. */
  sipauth_headers* challenges;
  followed_file keys;
  followed_file secrets;
} server_box;

/* sipauth.server{...} */
int new_server(lua_State* lua);
int free_server(lua_State* lua);
/* server:crowded_out() */
int count_crowded_out(lua_State* lua);
/* The server among the arguments. It raises an error if that is verifying. */
server_box* idle_server(lua_State* lua);
/* Reads the key file again if it has changed. After an error the old keys stay in use. */
sipauth_code follow_key_file(server_box* box, sipauth_error* error);
/* The same for the secrets of time-limited credentials. */
sipauth_code follow_secrets_file(lua_State* lua, server_box* box, sipauth_error* error);

#endif
