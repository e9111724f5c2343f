/* The Lua 5.1 module `sipauth`, over the C interface. docs/kamailio.md describes it.
 * Lua raises errors with longjmp, so every handle lives in a userdata that frees it. */
#include "sipauth/sipauth.h"

#include <lauxlib.h>
#include <lua.h>
#include <string.h>
#include <strings.h>

#define SERVER_TYPE "sipauth.server"
#define CHECK_TYPE "sipauth.check"

/* What sipauth.server() returns. */
typedef struct server_box {
  sipauth_server* server;
  sipauth_store* store;
} server_box;

/* What one call of check() holds. */
typedef struct check {
  sipauth_message* message;
  sipauth_verdict* verdict;
  sipauth_headers* headers;
} check;

static int free_server(lua_State* lua) {
  server_box* box = luaL_checkudata(lua, 1, SERVER_TYPE);
  sipauth_server_free(box->server);
  sipauth_store_free(box->store);
  memset(box, 0, sizeof *box);
  return 0;
}

static void release(check* held) {
  sipauth_message_free(held->message);
  sipauth_verdict_free(held->verdict);
  sipauth_headers_free(held->headers);
  memset(held, 0, sizeof *held);
}

static int free_check(lua_State* lua) {
  release(luaL_checkudata(lua, 1, CHECK_TYPE));
  return 0;
}

static void* new_userdata(lua_State* lua, size_t size, const char* type) {
  void* memory = memset(lua_newuserdata(lua, size), 0, size);
  luaL_getmetatable(lua, type);
  lua_setmetatable(lua, -2);
  return memory;
}

/* The field stays on the stack, which keeps its text alive. */
static sipauth_str text_field(lua_State* lua, int table, const char* name) {
  sipauth_str text = {NULL, 0};
  luaL_checkstack(lua, LUA_MINSTACK, name);
  lua_getfield(lua, table, name);
  if (lua_isnil(lua, -1)) return text;
  text.data = lua_tolstring(lua, -1, &text.size);
  if (text.data == NULL) luaL_error(lua, "%s must be a string", name);
  return text;
}

static int flag_field(lua_State* lua, int table, const char* name) {
  lua_getfield(lua, table, name);
  const int flag = lua_toboolean(lua, -1);
  lua_pop(lua, 1);
  return flag;
}

static uint32_t count_field(lua_State* lua, int table, const char* name) {
  lua_getfield(lua, table, name);
  const lua_Number number = lua_tonumber(lua, -1);
  if (!lua_isnil(lua, -1) && !(number >= 1 && number <= 1e9))
    luaL_error(lua, "%s must be a positive number", name);
  lua_pop(lua, 1);
  return (uint32_t)number;
}

static void set_text(lua_State* lua, const char* name, sipauth_str text) {
  lua_pushlstring(lua, text.data, text.size);
  lua_setfield(lua, -2, name);
}

static int fail(lua_State* lua, const sipauth_error* error) {
  lua_pushnil(lua);
  lua_pushstring(lua, error->message);
  return 2;
}

static int fail_request(lua_State* lua, const sipauth_error* error, int status) {
  const int count = fail(lua, error);
  lua_pushinteger(lua, status);
  return count + 1;
}

static int new_server(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  sipauth_server_options options = {.struct_size = sizeof options};
  options.realm = text_field(lua, 1, "realm");
  options.key_file = text_field(lua, 1, "key_file");
  options.algorithms = text_field(lua, 1, "algorithms");
  options.qops = text_field(lua, 1, "qops");
  options.nonce_lifetime_s = count_field(lua, 1, "nonce_lifetime");
  options.proxy = flag_field(lua, 1, "proxy");
  options.allow_no_qop = flag_field(lua, 1, "allow_no_qop");
  const sipauth_str replay_file = text_field(lua, 1, "replay_file");
  const uint32_t capacity = count_field(lua, 1, "replay_capacity");
  server_box* box = new_userdata(lua, sizeof(server_box), SERVER_TYPE);

  sipauth_error error;
  if (replay_file.size != 0 ? sipauth_store_file(replay_file, capacity, &box->store, &error)
                            : sipauth_store_memory(capacity, &box->store, &error)) {
    return fail(lua, &error);
  }
  options.store = box->store;
  if (sipauth_server_new(&options, &box->server, &error) == SIPAUTH_OK) return 1;
  sipauth_store_free(box->store);
  box->store = NULL;
  return fail(lua, &error);
}

/* server:crowded_out() */
static int count_crowded_out(lua_State* lua) {
  const server_box* box = luaL_checkudata(lua, 1, SERVER_TYPE);
  lua_pushinteger(lua, (lua_Integer)sipauth_store_crowded_out(box->store));
  return 1;
}

/* Calls lookup(username), which is argument 3, and finishes the verdict with its answer. If that
 * is nil and an error, `*failure` becomes the error's place on the stack. */
static sipauth_code look_up(lua_State* lua, const sipauth_server* server,
                            const sipauth_request* request, sipauth_verdict* verdict, int* failure,
                            sipauth_error* error) {
  const sipauth_str username = sipauth_verdict_username(verdict);
  if (sipauth_verdict_username_is_hashed(verdict))
    return sipauth_server_finish_verify(server, request, NULL, verdict, error);
  lua_pushvalue(lua, 3);
  lua_pushlstring(lua, username.data, username.size);
  lua_call(lua, 1, 2);
  const int row = lua_gettop(lua) - 1;
  if (!lua_toboolean(lua, row) && lua_toboolean(lua, row + 1)) {
    *failure = row + 1;
    return sipauth_server_lookup_failed(server, request, verdict, error);
  }
  if (!lua_istable(lua, row))
    return sipauth_server_finish_verify(server, request, NULL, verdict, error);
  sipauth_ha1s user = {.struct_size = sizeof user};
  user.md5 = text_field(lua, row, "ha1");
  user.sha256 = text_field(lua, row, "ha1_sha256");
  user.sha512_256 = text_field(lua, row, "ha1_sha512t256");
  return sipauth_server_finish_verify(server, request, &user, verdict, error);
}

static void set_header_lines(lua_State* lua, const sipauth_headers* headers) {
  luaL_Buffer lines;
  luaL_buffinit(lua, &lines);
  for (size_t i = 0; i < sipauth_headers_count(headers); ++i) {
    luaL_addstring(&lines, sipauth_headers_items(headers)[i].name.data);
    luaL_addstring(&lines, ": ");
    luaL_addstring(&lines, sipauth_headers_items(headers)[i].value.data);
    luaL_addstring(&lines, "\r\n");
  }
  luaL_pushresult(&lines);
  lua_setfield(lua, -2, "headers");
}

/* Places among the headers of the same name, counted from 0 as Kamailio does. */
static void set_consumed(lua_State* lua, const sipauth_server* server,
                         const sipauth_request* request) {
  int count = 0;
  lua_newtable(lua);
  for (size_t i = 0; i < request->header_count; ++i) {
    const sipauth_str name = request->headers[i].name;
    if (!sipauth_server_consumes(server, request->headers[i])) continue;
    lua_Integer place = 0;
    for (size_t earlier = 0; earlier < i; ++earlier) {
      const sipauth_str other = request->headers[earlier].name;
      if (other.size == name.size && strncasecmp(other.data, name.data, name.size) == 0) ++place;
    }
    lua_pushinteger(lua, place);
    lua_rawseti(lua, -2, ++count);
  }
  lua_setfield(lua, -2, "consumed");
}

/* server:check(message, lookup [, options]) */
static int check_request(lua_State* lua) {
  const sipauth_server* server = ((server_box*)luaL_checkudata(lua, 1, SERVER_TYPE))->server;
  sipauth_str text;
  text.data = luaL_checklstring(lua, 2, &text.size);
  luaL_checktype(lua, 3, LUA_TFUNCTION);
  if (lua_isnoneornil(lua, 4)) {
    lua_settop(lua, 3);
    lua_newtable(lua);
  }
  luaL_checktype(lua, 4, LUA_TTABLE);
  sipauth_request request = {.struct_size = sizeof request};
  request.algorithms = text_field(lua, 4, "algorithms");
  request.binding = text_field(lua, 4, "binding");
  request.retransmission_tag = text_field(lua, 4, "retransmission_tag");
  const sipauth_str source = text_field(lua, 4, "source");

  check* held = new_userdata(lua, sizeof(check), CHECK_TYPE);
  sipauth_error error;
  sipauth_str line;
  int failure = 0;
  if (sipauth_message_parse(text, &held->message, &error))
    return fail_request(lua, &error, error.code == SIPAUTH_NO_MEMORY ? 503 : 400);
  sipauth_message_request(held->message, &request);
  if (sipauth_verdict_new(&held->verdict, &error) ||
      sipauth_server_verify(server, &request, NULL, held->verdict, &error) ||
      (sipauth_verdict_decision(held->verdict) == SIPAUTH_SECRET_NEEDED &&
       look_up(lua, server, &request, held->verdict, &failure, &error)) ||
      sipauth_server_challenge(server, &request, held->verdict, &held->headers, &error) ||
      sipauth_verdict_log_line(held->verdict, source, request.method, &line, &error)) {
    return fail_request(lua, &error, 503);
  }

  lua_newtable(lua);
  lua_pushboolean(lua, sipauth_verdict_decision(held->verdict) == SIPAUTH_AUTHENTICATED);
  lua_setfield(lua, -2, "authenticated");
  lua_pushinteger(lua, sipauth_verdict_status(held->verdict));
  lua_setfield(lua, -2, "status");
  set_text(lua, "reason", sipauth_text(sipauth_verdict_reason(held->verdict)));
  set_text(lua, "username", sipauth_verdict_username(held->verdict));
  set_text(lua, "log_line", line);
  if (failure != 0) {
    lua_pushvalue(lua, failure);
    lua_setfield(lua, -2, "lookup_error");
  }
  set_header_lines(lua, held->headers);
  set_consumed(lua, server, &request);
  release(held);
  return 1;
}

SIPAUTH_API int luaopen_sipauth(lua_State* lua) {
  luaL_newmetatable(lua, CHECK_TYPE);
  lua_pushcfunction(lua, free_check);
  lua_setfield(lua, -2, "__gc");

  luaL_newmetatable(lua, SERVER_TYPE);
  lua_pushcfunction(lua, free_server);
  lua_setfield(lua, -2, "__gc");
  lua_newtable(lua);
  lua_pushcfunction(lua, check_request);
  lua_setfield(lua, -2, "check");
  lua_pushcfunction(lua, count_crowded_out);
  lua_setfield(lua, -2, "crowded_out");
  lua_setfield(lua, -2, "__index");

  lua_newtable(lua);
  lua_pushcfunction(lua, new_server);
  lua_setfield(lua, -2, "server");
  return 1;
}
