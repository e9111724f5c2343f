#ifndef SIPAUTH_LUA_STORE_H
#define SIPAUTH_LUA_STORE_H

#include "values.h"

#define STORE_TYPE "sipauth.store"

typedef struct store_box {
  sipauth_store* store;
  /* What a Redis store has last complained of, until a check passes it on. */
  char problem[512];
} store_box;

void define_store_type(lua_State* lua);
/* sipauth.store{...}: pushes the store and gives 1, or fails. */
int new_store(lua_State* lua);

#endif
