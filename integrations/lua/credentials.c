#include "credentials.h"

#include <strings.h>

enum { STRIP_ARGUMENT = MESSAGE_ARGUMENT + 1 };

static const char* const credentials_names[] = {"Authorization", "Proxy-Authorization"};

/* Finds the credentials for our realm among the headers of one name. */
typedef struct credentials_walk {
  sipauth_str name;
  size_t next_header;
  /* Of the one last found, among the headers of its name, counted from 0 as Kamailio does. */
  lua_Integer place;
} credentials_walk;

static credentials_walk begin_walk(int kind) {
  return (credentials_walk){.name = sipauth_text(credentials_names[kind]), .place = -1};
}

static int find_next(const held_request* held, credentials_walk* walk) {
  while (walk->next_header < held->request.header_count) {
    sipauth_header header = held->request.headers[walk->next_header++];
    if (header.name.size != walk->name.size ||
        strncasecmp(header.name.data, walk->name.data, walk->name.size) != 0) {
      continue;
    }
    ++walk->place;
    /* The server knows its realm only in headers of its own kind. */
    header.name = sipauth_text(credentials_names[held->box->proxy]);
    if (sipauth_server_consumes(held->box->server, header)) return 1;
  }
  return 0;
}

void call_for_credentials(lua_State* lua, const held_request* held, int function) {
  for (int kind = 0; kind < 2; ++kind) {
    for (credentials_walk walk = begin_walk(kind); find_next(held, &walk);) {
      lua_pushvalue(lua, function);
      push_text(lua, walk.name);
      lua_pushinteger(lua, walk.place);
      lua_call(lua, 2, 0);
    }
  }
}

void push_consumed(lua_State* lua, const held_request* held) {
  lua_newtable(lua);
  int count = 0;
  for (credentials_walk walk = begin_walk(held->box->proxy); find_next(held, &walk);) {
    lua_pushinteger(lua, walk.place);
    lua_rawseti(lua, -2, ++count);
  }
}

int list_credentials(lua_State* lua) {
  luaL_checktype(lua, STRIP_ARGUMENT, LUA_TFUNCTION);
  sipauth_error error;
  held_request* held = hold_request(lua, &error);
  if (held == NULL) return fail_to_parse(lua, &error);
  call_for_credentials(lua, held, STRIP_ARGUMENT);
  release(held);
  lua_pushboolean(lua, 1);
  return 1;
}
