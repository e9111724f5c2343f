#include "challenge.h"

#include "server.h"

/* Without luaL_Buffer, which in Lua 5.1 copies byte by byte. */
void push_header_lines(lua_State* lua, const sipauth_headers* headers) {
  const size_t count = sipauth_headers_count(headers);
  const sipauth_header* items = count != 0 ? sipauth_headers_items(headers) : NULL;
  size_t size = 0;
  for (size_t i = 0; i < count; ++i) size += items[i].name.size + items[i].value.size + 4;
  char small[1024];
  char* lines = size <= sizeof small ? small : lua_newuserdata(lua, size);
  char* end = lines;
  for (size_t i = 0; i < count; ++i) {
    end = put(put(end, items[i].name.data, items[i].name.size), ": ", 2);
    end = put(put(end, items[i].value.data, items[i].value.size), "\r\n", 2);
  }
  lua_pushlstring(lua, lines, size);
  if (lines != small) lua_remove(lua, -2);
}

int first_challenge(lua_State* lua) {
  server_box* box = idle_server(lua);
  if (box->phones != NULL) luaL_error(lua, "a server with phones must see the request: call check");
  sipauth_request request = {.struct_size = sizeof request};
  request.algorithms.data = luaL_optlstring(lua, 2, "", &request.algorithms.size);
  sipauth_error key_error;
  const sipauth_code key_code = follow_key_file(box, &key_error);

  sipauth_headers_free(box->challenges);
  box->challenges = NULL;
  sipauth_verdict* verdict = NULL;
  sipauth_error error;
  const int failed =
      sipauth_verdict_new(&verdict, &error) ||
      sipauth_server_verify(box->server, &request, NULL, verdict, &error) ||
      sipauth_server_challenge(box->server, &request, verdict, &box->challenges, &error);
  sipauth_verdict_free(verdict);
  if (failed) return fail(lua, &error);
  push_header_lines(lua, box->challenges);
  if (key_code == SIPAUTH_OK) return 1;
  lua_pushstring(lua, key_error.message);
  return 2;
}
