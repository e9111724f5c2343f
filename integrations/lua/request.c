#include "request.h"

#include <stdlib.h>
#include <string.h>

#define REQUEST_TYPE "sipauth.check"

void release(held_request* held) {
  sipauth_message_free(held->message);
  sipauth_verdict_free(held->verdict);
  sipauth_headers_free(held->headers);
  free(held->tag);
  memset(held, 0, sizeof *held);
}

static int free_request(lua_State* lua) {
  release(luaL_checkudata(lua, 1, REQUEST_TYPE));
  return 0;
}

void define_request_type(lua_State* lua) { define_type(lua, REQUEST_TYPE, free_request, NULL); }

int fail_request(lua_State* lua, const sipauth_error* error, int status) {
  const int count = fail(lua, error);
  lua_pushinteger(lua, status);
  return count + 1;
}

held_request* hold_request(lua_State* lua, sipauth_error* error) {
  server_box* box = idle_server(lua);
  sipauth_str text;
  text.data = luaL_checklstring(lua, MESSAGE_ARGUMENT, &text.size);
  held_request* held = new_userdata(lua, sizeof(held_request), REQUEST_TYPE);
  held->box = box;
  held->request.struct_size = sizeof held->request;
  if (sipauth_message_parse(text, &held->message, error)) return NULL;
  sipauth_message_request(held->message, &held->request);
  return held;
}

int fail_to_parse(lua_State* lua, const sipauth_error* error) {
  return fail_request(lua, error, error->code == SIPAUTH_NO_MEMORY ? 503 : 400);
}
