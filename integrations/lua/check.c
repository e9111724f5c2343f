#include "check.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "server.h"

#define CHECK_TYPE "sipauth.check"

enum { SERVER_ARGUMENT = 1, MESSAGE_ARGUMENT, LOOKUP_ARGUMENT, OPTIONS_ARGUMENT };
enum { STRIP_ARGUMENT = MESSAGE_ARGUMENT + 1 };

/* The places on the stack to which check() copies its options. */
enum {
  ALGORITHMS = OPTIONS_ARGUMENT + 1,
  BINDING,
  SOURCE,
  RETRANSMISSION_TAG,
  AUTHENTICATION_INFO,
  ACCEPT_URI,
  OFFER,
  STRIP,
  ADMIT,
  FIRST_OPTION = ALGORITHMS,
  LAST_OPTION = ADMIT,
  OPTION_COUNT = LAST_OPTION - FIRST_OPTION + 1,
};
static const char* const option_names[] = {
    [ALGORITHMS] = "algorithms",
    [BINDING] = "binding",
    [SOURCE] = "source",
    [RETRANSMISSION_TAG] = "retransmission_tag",
    [AUTHENTICATION_INFO] = "authentication_info",
    [ACCEPT_URI] = "accept_uri",
    [OFFER] = "offer",
    [STRIP] = "strip",
    [ADMIT] = "admit",
};
/* The upvalues of check() are those names and then call_uri_judge, which are slow to make anew. */
enum { URI_CALLER_UPVALUE = OPTION_COUNT + 1 };

static const char* const credentials_names[] = {"Authorization", "Proxy-Authorization"};

struct uri_judge {
  lua_State* lua;
  int has_function;
  /* The place on the stack of an error, or 0. */
  int error;
  sipauth_str uri, request_uri;
};

/* What one call of check() or credentials() holds. */
typedef struct check {
  server_box* box;
  sipauth_message* message;
  sipauth_verdict* verdict;
  sipauth_headers* headers;
  char* tag;
  sipauth_request request;
  uri_judge judge;
  /* The place on the stack of the message of a look-up that failed, or 0. */
  int lookup_error;
} check;

static void release(check* held) {
  sipauth_message_free(held->message);
  sipauth_verdict_free(held->verdict);
  sipauth_headers_free(held->headers);
  free(held->tag);
  memset(held, 0, sizeof *held);
}

static int free_check(lua_State* lua) {
  release(luaL_checkudata(lua, 1, CHECK_TYPE));
  return 0;
}

void define_check_type(lua_State* lua) { define_type(lua, CHECK_TYPE, free_check, NULL); }

static int fail_request(lua_State* lua, const sipauth_error* error, int status) {
  const int count = fail(lua, error);
  lua_pushinteger(lua, status);
  return count + 1;
}

static server_box* idle_server(lua_State* lua) {
  server_box* box = luaL_checkudata(lua, SERVER_ARGUMENT, SERVER_TYPE);
  if (box->judge != NULL) luaL_error(lua, "accept_uri must not use its own server");
  return box;
}

/* Pushes a check for the server and the message among the arguments. NULL if that is no request. */
static check* begin_check(lua_State* lua, sipauth_error* error) {
  server_box* box = idle_server(lua);
  sipauth_str text;
  text.data = luaL_checklstring(lua, MESSAGE_ARGUMENT, &text.size);
  check* held = new_userdata(lua, sizeof(check), CHECK_TYPE);
  held->box = box;
  held->request.struct_size = sizeof held->request;
  if (sipauth_message_parse(text, &held->message, error)) return NULL;
  sipauth_message_request(held->message, &held->request);
  return held;
}

static int fail_to_parse(lua_State* lua, const sipauth_error* error) {
  return fail_request(lua, error, error->code == SIPAUTH_NO_MEMORY ? 503 : 400);
}

/* ---- The options ---- */

static void push_options(lua_State* lua) {
  lua_settop(lua, OPTIONS_ARGUMENT);
  if (lua_isnil(lua, OPTIONS_ARGUMENT)) {
    lua_pop(lua, 1);
    lua_newtable(lua);
  }
  luaL_checktype(lua, OPTIONS_ARGUMENT, LUA_TTABLE);
  luaL_checkstack(lua, OPTION_COUNT + LUA_MINSTACK, "check");
  for (int upvalue = 1; upvalue <= OPTION_COUNT; ++upvalue) {
    lua_pushvalue(lua, lua_upvalueindex(upvalue));
    lua_gettable(lua, OPTIONS_ARGUMENT);
  }
}

static sipauth_str text_option(lua_State* lua, int option) {
  return text_at(lua, option, option_names[option]);
}

static int has_function(lua_State* lua, int option) {
  if (lua_isfunction(lua, option)) return 1;
  if (!lua_isnil(lua, option)) luaL_error(lua, "%s must be a function", option_names[option]);
  return 0;
}

/* ---- The uri parameter ---- */

static int call_uri_judge(lua_State* lua) {
  const uri_judge* judge = lua_touserdata(lua, 1);
  push_text(lua, judge->uri);
  push_text(lua, judge->request_uri);
  lua_call(lua, 2, 1);
  return 1;
}

/* No Lua error may jump across the library, so all that can raise one is inside lua_pcall. */
int ask_about_uri(void* context, sipauth_str uri, sipauth_str request_uri) {
  uri_judge* judge = ((server_box*)context)->judge;
  if (judge == NULL || !judge->has_function || judge->error != 0) return 0;
  lua_State* lua = judge->lua;
  judge->uri = uri;
  judge->request_uri = request_uri;
  lua_pushvalue(lua, lua_upvalueindex(URI_CALLER_UPVALUE));
  lua_pushlightuserdata(lua, judge);
  lua_pushvalue(lua, ACCEPT_URI);
  if (lua_pcall(lua, 2, 1, 0) != 0) {
    judge->error = lua_gettop(lua);
    return 0;
  }
  const int accepted = lua_toboolean(lua, -1);
  lua_pop(lua, 1);
  return accepted;
}

static void start_verifying(lua_State* lua, check* held) {
  luaL_checkstack(lua, LUA_MINSTACK, "check");
  held->box->judge = &held->judge;
}

/* Passes `code` on, or raises the error that accept_uri raised. */
static sipauth_code stop_verifying(lua_State* lua, check* held, sipauth_code code) {
  held->box->judge = NULL;
  if (held->judge.error == 0) return code;
  lua_pushvalue(lua, held->judge.error);
  lua_error(lua);
  return SIPAUTH_UNAVAILABLE;
}

/* ---- The verdict ---- */

/* Calls lookup(username), and finishes the verdict with its answer. */
static sipauth_code look_up(lua_State* lua, check* held, sipauth_error* error) {
  sipauth_ha1s user = {.struct_size = sizeof user};
  sipauth_str password = {NULL, 0};
  int found = 0;
  if (!sipauth_verdict_username_is_hashed(held->verdict)) {
    lua_pushvalue(lua, LOOKUP_ARGUMENT);
    push_text(lua, sipauth_verdict_username(held->verdict));
    lua_call(lua, 1, 2);
    const int row = lua_gettop(lua) - 1;
    if (!lua_toboolean(lua, row) && lua_toboolean(lua, row + 1)) held->lookup_error = row + 1;
    found = lua_istable(lua, row);
    if (found) password = text_field(lua, row, "plain_password");
    if (found && password.size == 0) {
      user.md5 = text_field(lua, row, "ha1");
      user.sha256 = text_field(lua, row, "ha1_sha256");
      user.sha512_256 = text_field(lua, row, "ha1_sha512t256");
    }
  }

  start_verifying(lua, held);
  const sipauth_server* server = held->box->server;
  const sipauth_request* request = &held->request;
  sipauth_code code;
  if (held->lookup_error != 0) {
    code = sipauth_server_lookup_failed(server, request, held->verdict, error);
  } else if (password.size != 0) {
    code = sipauth_server_finish_with_password(server, request, password, held->verdict, error);
  } else {
    code =
        sipauth_server_finish_verify(server, request, found ? &user : NULL, held->verdict, error);
  }
  return stop_verifying(lua, held, code);
}

static sipauth_code verify(lua_State* lua, check* held, sipauth_error* error) {
  if (sipauth_verdict_new(&held->verdict, error)) return error->code;
  start_verifying(lua, held);
  const sipauth_code code =
      sipauth_server_verify(held->box->server, &held->request, NULL, held->verdict, error);
  if (stop_verifying(lua, held, code)) return code;
  return sipauth_verdict_decision(held->verdict) == SIPAUTH_SECRET_NEEDED
             ? look_up(lua, held, error)
             : SIPAUTH_OK;
}

/* Challenges with what offer(username) returns, if there is such a function. */
static sipauth_code challenge(lua_State* lua, check* held, sipauth_error* error) {
  if (has_function(lua, OFFER)) {
    lua_pushvalue(lua, OFFER);
    push_text(lua, sipauth_verdict_username(held->verdict));
    lua_call(lua, 1, 1);
    if (lua_type(lua, -1) == LUA_TSTRING) {
      held->request.algorithms.data = lua_tolstring(lua, -1, &held->request.algorithms.size);
    } else if (!lua_isnil(lua, -1)) {
      luaL_error(lua, "offer must return a string or nil");
    }
  }
  return sipauth_server_challenge(held->box->server, &held->request, held->verdict, &held->headers,
                                  error);
}

static sipauth_code make_headers(lua_State* lua, check* held, sipauth_error* error) {
  const int status = sipauth_verdict_status(held->verdict);
  if (status == 401 || status == 407) return challenge(lua, held, error);
  if (status != 0 || sipauth_verdict_decision(held->verdict) == SIPAUTH_CANNOT_CHALLENGE ||
      !lua_toboolean(lua, AUTHENTICATION_INFO)) {
    return SIPAUTH_OK;
  }
  return sipauth_server_authentication_info(held->box->server, &held->request, held->verdict,
                                            sipauth_text(""), 0, &held->headers, error);
}

/* ---- The result ---- */

/* Without luaL_Buffer, which in Lua 5.1 copies byte by byte. */
static void push_header_lines(lua_State* lua, const sipauth_headers* headers) {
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

static int find_next(const check* held, credentials_walk* walk) {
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

/* Calls the function at that place on the stack with the name and place of all our credentials. */
static void call_for_credentials(lua_State* lua, const check* held, int function) {
  for (int kind = 0; kind < 2; ++kind) {
    for (credentials_walk walk = begin_walk(kind); find_next(held, &walk);) {
      lua_pushvalue(lua, function);
      push_text(lua, walk.name);
      lua_pushinteger(lua, walk.place);
      lua_call(lua, 2, 0);
    }
  }
}

static void push_consumed(lua_State* lua, const check* held) {
  lua_newtable(lua);
  int count = 0;
  for (credentials_walk walk = begin_walk(held->box->proxy); find_next(held, &walk);) {
    lua_pushinteger(lua, walk.place);
    lua_rawseti(lua, -2, ++count);
  }
}

/* Calls strip and admit, if the request is for them. Tells whether admit has pushed the result. */
static int let_through(lua_State* lua, const check* held, int has_warning) {
  if (sipauth_verdict_status(held->verdict) != 0) return 0;
  if (has_function(lua, STRIP)) call_for_credentials(lua, held, STRIP);
  const sipauth_decision decision = sipauth_verdict_decision(held->verdict);
  if (decision != SIPAUTH_AUTHENTICATED && decision != SIPAUTH_RETRANSMISSION) return 0;
  if (!has_function(lua, ADMIT)) return 0;
  lua_pushvalue(lua, ADMIT);
  push_text(lua, sipauth_verdict_username(held->verdict));
  lua_pushboolean(lua, decision == SIPAUTH_RETRANSMISSION);
  push_header_lines(lua, held->headers);
  lua_call(lua, 3, 1);
  return lua_toboolean(lua, -1) && !has_warning;
}

static void push_result(lua_State* lua, const check* held, sipauth_str log_line) {
  const int status = sipauth_verdict_status(held->verdict);
  luaL_checkstack(lua, LUA_MINSTACK, "check");
  lua_createtable(lua, 0, 8);
  lua_pushboolean(lua, sipauth_verdict_decision(held->verdict) == SIPAUTH_AUTHENTICATED);
  lua_setfield(lua, -2, "authenticated");
  lua_pushinteger(lua, status);
  lua_setfield(lua, -2, "status");
  set_text(lua, "reason", sipauth_text(sipauth_verdict_reason(held->verdict)));
  set_text(lua, "username", sipauth_verdict_username(held->verdict));
  set_text(lua, "log_line", log_line);
  push_header_lines(lua, held->headers);
  lua_setfield(lua, -2, "headers");
  if (held->lookup_error != 0) {
    lua_pushvalue(lua, held->lookup_error);
    lua_setfield(lua, -2, "lookup_error");
  }
  push_consumed(lua, held);
  lua_setfield(lua, -2, "consumed");
}

/* For `true`, the tag is the source and the message. Joined in Lua, they would be its largest piece
 * of garbage. */
static sipauth_str retransmission_tag(lua_State* lua, check* held, sipauth_str source) {
  if (!lua_isboolean(lua, RETRANSMISSION_TAG) || !lua_toboolean(lua, RETRANSMISSION_TAG))
    return text_option(lua, RETRANSMISSION_TAG);
  sipauth_str message;
  message.data = lua_tolstring(lua, MESSAGE_ARGUMENT, &message.size);
  const size_t size = source.size + 1 + message.size;
  if (source.size != 0) held->tag = malloc(size);
  if (held->tag == NULL) {
    luaL_error(lua, source.size == 0 ? "retransmission_tag needs a source" : "not enough memory");
    return message;
  }
  put(put(put(held->tag, source.data, source.size), "\n", 1), message.data, message.size);
  return (sipauth_str){held->tag, size};
}

static int check_request(lua_State* lua) {
  luaL_checktype(lua, LOOKUP_ARGUMENT, LUA_TFUNCTION);
  push_options(lua);
  sipauth_error error;
  check* held = begin_check(lua, &error);
  if (held == NULL) return fail_to_parse(lua, &error);
  held->request.algorithms = text_option(lua, ALGORITHMS);
  held->request.binding = text_option(lua, BINDING);
  const sipauth_str source = text_option(lua, SOURCE);
  held->request.retransmission_tag = retransmission_tag(lua, held, source);
  held->judge.lua = lua;
  held->judge.has_function = has_function(lua, ACCEPT_URI);

  sipauth_error key_error;
  const sipauth_code key_code = follow_key_file(held->box, &key_error);
  if (verify(lua, held, &error) || make_headers(lua, held, &error))
    return fail_request(lua, &error, 503);
  char* problem = held->box->store->problem;
  if (let_through(lua, held, key_code != SIPAUTH_OK || problem[0] != '\0')) {
    release(held);
    return 1;
  }
  sipauth_str line;
  if (sipauth_verdict_log_line(held->verdict, source, held->request.method, &line, &error))
    return fail_request(lua, &error, 503);
  push_result(lua, held, line);
  if (key_code != SIPAUTH_OK) set_text(lua, "key_error", sipauth_text(key_error.message));
  if (problem[0] != '\0') set_text(lua, "store_error", sipauth_text(problem));
  problem[0] = '\0';
  release(held);
  return 1;
}

void push_check_function(lua_State* lua) {
  luaL_checkstack(lua, URI_CALLER_UPVALUE, "check");
  for (int option = FIRST_OPTION; option <= LAST_OPTION; ++option)
    lua_pushstring(lua, option_names[option]);
  lua_pushcfunction(lua, call_uri_judge);
  lua_pushcclosure(lua, check_request, URI_CALLER_UPVALUE);
}

int first_challenge(lua_State* lua) {
  server_box* box = idle_server(lua);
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

int list_credentials(lua_State* lua) {
  luaL_checktype(lua, STRIP_ARGUMENT, LUA_TFUNCTION);
  sipauth_error error;
  check* held = begin_check(lua, &error);
  if (held == NULL) return fail_to_parse(lua, &error);
  call_for_credentials(lua, held, STRIP_ARGUMENT);
  release(held);
  lua_pushboolean(lua, 1);
  return 1;
}
