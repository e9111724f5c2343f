#include "check.h"

#include <stdlib.h>

#include "challenge.h"
#include "credentials.h"
#include "sender.h"
#include "sipauth/ephemeral.h"

enum { LOOKUP_ARGUMENT = MESSAGE_ARGUMENT + 1, OPTIONS_ARGUMENT };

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
  USER,
  IS_USER,
  FIRST_OPTION = ALGORITHMS,
  LAST_OPTION = IS_USER,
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
    [USER] = "user",
    [IS_USER] = "is_user",
};

/* The fields of what lookup returns. */
enum { PLAIN_PASSWORD, HA1_MD5, HA1_SHA256, HA1_SHA512_256, SECRET_COUNT };
static const char* const secret_names[] = {[PLAIN_PASSWORD] = "plain_password",
                                           [HA1_MD5] = "ha1",
                                           [HA1_SHA256] = "ha1_sha256",
                                           [HA1_SHA512_256] = "ha1_sha512t256"};

/* The upvalues of judge_request are both kinds of names and then call_uri_judge, which are slow to
 * make anew. */
enum {
  FIRST_SECRET_UPVALUE = OPTION_COUNT + 1,
  URI_CALLER_UPVALUE = FIRST_SECRET_UPVALUE + SECRET_COUNT,
};

/* ---- The options ---- */

static void push_options(lua_State* lua) {
  if (lua_isnil(lua, OPTIONS_ARGUMENT)) {
    lua_pop(lua, 1);
    lua_newtable(lua);
  }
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

static int has_fallback(const held_request* held) {
  return held->box->phones != NULL && held->box->phones->md5_fallback;
}

/* The limit on guesses takes the binding for the source. */
static sipauth_str binding_for(lua_State* lua, const held_request* held, sipauth_str source) {
  const phones_box* phones = held->box->phones;
  if (phones != NULL && source.size == 0) luaL_error(lua, "a server with phones needs a source");
  if (phones == NULL || !phones->limit_guesses) return text_option(lua, BINDING);
  if (!lua_isnil(lua, BINDING)) luaL_error(lua, "with limit_guesses, the source is the binding");
  return without_port(source);
}

/* ---- The uri parameter ---- */

static void start_verifying(lua_State* lua, held_request* held) {
  luaL_checkstack(lua, LUA_MINSTACK, "check");
  held->box->judge = &held->judge;
}

/* Passes `code` on, or raises the error that accept_uri raised. */
static sipauth_code stop_verifying(lua_State* lua, held_request* held, sipauth_code code) {
  held->box->judge = NULL;
  if (held->judge.error == 0) return code;
  lua_pushvalue(lua, held->judge.error);
  lua_error(lua);
  return SIPAUTH_UNAVAILABLE;
}

/* ---- The verdict ---- */

/* Libraries for SQL and JSON give false or a null pointer for a value that is absent. */
static sipauth_str secret_field(lua_State* lua, int row, int secret) {
  lua_pushvalue(lua, lua_upvalueindex(FIRST_SECRET_UPVALUE + secret));
  lua_gettable(lua, row);
  if (!lua_toboolean(lua, -1) || (lua_islightuserdata(lua, -1) && lua_touserdata(lua, -1) == NULL))
    return (sipauth_str){NULL, 0};
  return text_at(lua, -1, secret_names[secret]);
}

/* Calls lookup(username), and finishes the verdict with its answer. */
static sipauth_code look_up(lua_State* lua, held_request* held, sipauth_error* error) {
  sipauth_ha1s user = {.struct_size = sizeof user};
  sipauth_str password = {NULL, 0};
  int found = 0;
  if (!sipauth_verdict_username_is_hashed(held->verdict) &&
      !sipauth_verdict_is_ephemeral(held->verdict)) {
    lua_pushvalue(lua, LOOKUP_ARGUMENT);
    push_text(lua, sipauth_verdict_username(held->verdict));
    lua_call(lua, 1, 2);
    const int row = lua_gettop(lua) - 1;
    if (!lua_toboolean(lua, row) && lua_toboolean(lua, row + 1)) held->lookup_error = row + 1;
    found = lua_istable(lua, row);
    if (found) password = secret_field(lua, row, PLAIN_PASSWORD);
    if (found && password.size == 0) {
      user.md5 = secret_field(lua, row, HA1_MD5);
      user.sha256 = secret_field(lua, row, HA1_SHA256);
      user.sha512_256 = secret_field(lua, row, HA1_SHA512_256);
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

static sipauth_code verify(lua_State* lua, held_request* held, sipauth_error* error) {
  if (sipauth_verdict_new(&held->verdict, error)) return error->code;
  start_verifying(lua, held);
  const sipauth_code code =
      sipauth_server_verify(held->box->server, &held->request, NULL, held->verdict, error);
  if (stop_verifying(lua, held, code)) return code;
  return sipauth_verdict_decision(held->verdict) == SIPAUTH_SECRET_NEEDED
             ? look_up(lua, held, error)
             : SIPAUTH_OK;
}

static void push_is_ephemeral(lua_State* lua, const held_request* held) {
  lua_pushboolean(lua, sipauth_verdict_is_ephemeral(held->verdict));
}

/* ---- The reply ---- */

/* Takes what offer(username) returns for the request's algorithms, if there is such a function. */
static void ask_for_offer(lua_State* lua, held_request* held) {
  if (!has_function(lua, OFFER)) return;
  lua_pushvalue(lua, OFFER);
  push_text(lua, sipauth_verdict_username(held->verdict));
  push_is_ephemeral(lua, held);
  lua_call(lua, 2, 1);
  if (lua_type(lua, -1) == LUA_TSTRING) {
    held->request.algorithms.data = lua_tolstring(lua, -1, &held->request.algorithms.size);
  } else if (!lua_isnil(lua, -1)) {
    luaL_error(lua, "offer must return a string or nil");
  }
}

static sipauth_code refuse(lua_State* lua, held_request* held, sipauth_error* error) {
  const int status = sipauth_verdict_status(held->verdict);
  if (status == 401 || status == 407) ask_for_offer(lua, held);
  const server_box* box = held->box;
  if (!has_fallback(held))
    return sipauth_server_challenge(box->server, &held->request, held->verdict, &held->headers,
                                    error);
  return sipauth_phones_challenge(box->phones->phones, box->server, &held->request, held->verdict,
                                  &held->phone, &held->headers, error);
}

static int speaks_for_user(lua_State* lua, const held_request* held) {
  const int has_judge = has_function(lua, IS_USER);
  if (has_judge) lua_pushvalue(lua, IS_USER);
  push_text(lua, sipauth_verdict_username(held->verdict));
  if (!has_judge) return lua_rawequal(lua, -1, USER);
  push_is_ephemeral(lua, held);
  lua_call(lua, 2, 1);
  return lua_toboolean(lua, -1);
}

/* Tells the fallback that the phone has answered, and that it has logged in if the user is its own.
 */
static sipauth_code note_login(lua_State* lua, held_request* held, sipauth_error* error) {
  const int is_own = speaks_for_user(lua, held);
  ask_for_offer(lua, held);
  const server_box* box = held->box;
  sipauth_headers* none = NULL;
  sipauth_code code = sipauth_phones_challenge(box->phones->phones, box->server, &held->request,
                                               held->verdict, &held->phone, &none, error);
  sipauth_headers_free(none);
  if (code != SIPAUTH_OK || !is_own) return code;
  code = sipauth_phones_logged_in(box->phones->phones, box->server, &held->request, held->verdict,
                                  &held->phone, error);
  pass_on_log_line(lua, box->phones);
  return code;
}

static sipauth_code make_headers(lua_State* lua, held_request* held, sipauth_error* error) {
  if (sipauth_verdict_status(held->verdict) != 0) return refuse(lua, held, error);
  if (sipauth_verdict_decision(held->verdict) == SIPAUTH_CANNOT_CHALLENGE) return SIPAUTH_OK;
  if (has_fallback(held) && note_login(lua, held, error)) return error->code;
  if (!lua_toboolean(lua, AUTHENTICATION_INFO)) return SIPAUTH_OK;
  return sipauth_server_authentication_info(held->box->server, &held->request, held->verdict,
                                            sipauth_text(""), 0, &held->headers, error);
}

/* ---- The result ---- */

/* Calls strip and admit, if the request is for them. Tells whether admit has pushed the result. */
static int let_through(lua_State* lua, const held_request* held, int has_warning) {
  if (sipauth_verdict_status(held->verdict) != 0) return 0;
  if (has_function(lua, STRIP)) call_for_credentials(lua, held, STRIP);
  const sipauth_decision decision = sipauth_verdict_decision(held->verdict);
  if (decision != SIPAUTH_AUTHENTICATED && decision != SIPAUTH_RETRANSMISSION) return 0;
  if (!has_function(lua, ADMIT)) return 0;
  lua_pushvalue(lua, ADMIT);
  push_text(lua, sipauth_verdict_username(held->verdict));
  lua_pushboolean(lua, decision == SIPAUTH_RETRANSMISSION);
  push_header_lines(lua, held->headers);
  push_is_ephemeral(lua, held);
  lua_call(lua, 4, 1);
  return lua_toboolean(lua, -1) && !has_warning;
}

static void push_result(lua_State* lua, const held_request* held, sipauth_str log_line) {
  const int status = sipauth_verdict_status(held->verdict);
  luaL_checkstack(lua, LUA_MINSTACK, "check");
  lua_createtable(lua, 0, 8);
  lua_pushboolean(lua, sipauth_verdict_decision(held->verdict) == SIPAUTH_AUTHENTICATED);
  lua_setfield(lua, -2, "authenticated");
  push_is_ephemeral(lua, held);
  lua_setfield(lua, -2, "ephemeral");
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
static sipauth_str retransmission_tag(lua_State* lua, held_request* held, sipauth_str source) {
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

static int judge_request(lua_State* lua) {
  held_request* held = take_request(lua);
  push_options(lua);
  held->request.algorithms = text_option(lua, ALGORITHMS);
  const sipauth_str source = text_option(lua, SOURCE);
  held->request.binding = binding_for(lua, held, source);
  if (has_fallback(held)) {
    if (lua_isnil(lua, USER)) luaL_error(lua, "md5_fallback needs a user");
    held->phone = phone_of(&held->request, text_option(lua, USER), source);
  }
  held->request.retransmission_tag = retransmission_tag(lua, held, source);
  held->judge.lua = lua;
  held->judge.caller = lua_upvalueindex(URI_CALLER_UPVALUE);
  held->judge.function = has_function(lua, ACCEPT_URI) ? ACCEPT_URI : 0;

  sipauth_error error;
  sipauth_error key_error;
  const sipauth_code key_code = follow_key_file(held->box, &key_error);
  sipauth_error secrets_error;
  const sipauth_code secrets_code = follow_secrets_file(lua, held->box, &secrets_error);
  if (verify(lua, held, &error) || make_headers(lua, held, &error))
    return fail_request(lua, &error, 503);
  char* problem = held->box->store->problem;
  if (let_through(lua, held,
                  key_code != SIPAUTH_OK || secrets_code != SIPAUTH_OK || problem[0] != '\0'))
    return 1;
  sipauth_str line;
  if (sipauth_verdict_log_line(held->verdict, source, held->request.method, &line, &error))
    return fail_request(lua, &error, 503);
  push_result(lua, held, line);
  if (key_code != SIPAUTH_OK) set_text(lua, "key_error", sipauth_text(key_error.message));
  if (secrets_code != SIPAUTH_OK)
    set_text(lua, "ephemeral_error", sipauth_text(secrets_error.message));
  if (problem[0] != '\0') set_text(lua, "store_error", sipauth_text(problem));
  problem[0] = '\0';
  return 1;
}

static int check_request(lua_State* lua) {
  luaL_checktype(lua, LOOKUP_ARGUMENT, LUA_TFUNCTION);
  lua_settop(lua, OPTIONS_ARGUMENT);
  if (!lua_isnil(lua, OPTIONS_ARGUMENT)) luaL_checktype(lua, OPTIONS_ARGUMENT, LUA_TTABLE);
  lua_pushvalue(lua, lua_upvalueindex(1));
  return call_with_request(lua);
}

void push_check_function(lua_State* lua) {
  luaL_checkstack(lua, URI_CALLER_UPVALUE, "check");
  for (int option = FIRST_OPTION; option <= LAST_OPTION; ++option)
    lua_pushstring(lua, option_names[option]);
  for (int secret = 0; secret < SECRET_COUNT; ++secret) lua_pushstring(lua, secret_names[secret]);
  lua_pushcfunction(lua, call_uri_judge);
  lua_pushcclosure(lua, judge_request, URI_CALLER_UPVALUE);
  lua_pushcclosure(lua, check_request, 1);
}
