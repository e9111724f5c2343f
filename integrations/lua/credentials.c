#include "credentials.h"

#include <strings.h>

enum { STRIP_ARGUMENT = MESSAGE_ARGUMENT + 1 };

static const char* const credentials_names[] = {"Authorization", "Proxy-Authorization"};

/* Finds the credentials for our realm among the headers of one name. */
typedef struct credentials_walk {
  sipauth_str name;
  size_t next_header;
  /* The index of a header that need not be read again, or -1. */
  ptrdiff_t verified;
  /* Of the one last found, among the headers of its name, counted from 0 as Kamailio does. */
  lua_Integer place;
} credentials_walk;

static credentials_walk begin_walk(const held_request* held, int kind) {
  const int passed =
      held->verdict != NULL && sipauth_verdict_decision(held->verdict) == SIPAUTH_AUTHENTICATED;
  return (credentials_walk){.name = sipauth_text(credentials_names[kind]),
                            .verified = passed ? sipauth_verdict_header(held->verdict) : -1,
                            .place = -1};
}

static int find_next(const held_request* held, credentials_walk* walk) {
  while (walk->next_header < held->request.header_count) {
    const ptrdiff_t index = (ptrdiff_t)walk->next_header++;
    const sipauth_header header = held->request.headers[index];
    if (header.name.size != walk->name.size ||
        strncasecmp(header.name.data, walk->name.data, walk->name.size) != 0) {
      continue;
    }
    ++walk->place;
    if (index == walk->verified || sipauth_server_is_for_realm(held->box->server, header)) return 1;
  }
  return 0;
}

void call_for_credentials(lua_State* lua, const held_request* held, int function) {
  for (int kind = 0; kind < 2; ++kind) {
    for (credentials_walk walk = begin_walk(held, kind); find_next(held, &walk);) {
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
  for (credentials_walk walk = begin_walk(held, held->box->proxy); find_next(held, &walk);) {
    lua_pushinteger(lua, walk.place);
    lua_rawseti(lua, -2, ++count);
  }
}

static int strip_request(lua_State* lua) {
  call_for_credentials(lua, take_request(lua), STRIP_ARGUMENT);
  lua_pushboolean(lua, 1);
  return 1;
}

int list_credentials(lua_State* lua) {
  luaL_checktype(lua, STRIP_ARGUMENT, LUA_TFUNCTION);
  lua_pushcfunction(lua, strip_request);
  return call_with_request(lua);
}
