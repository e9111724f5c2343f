#include "phones.h"

#include <stdlib.h>
#include <string.h>

static void forget_line(phones_box* box) {
  free(box->line);
  box->line = NULL;
}

static void keep_line(void* context, const char* line) {
  phones_box* box = context;
  forget_line(box);
  box->line = strdup(line);
}

void pass_on_log_line(lua_State* lua, phones_box* box) {
  if (box->line == NULL) return;
  lua_rawgeti(lua, LUA_REGISTRYINDEX, box->log_reference);
  lua_pushstring(lua, box->line);
  forget_line(box);
  lua_call(lua, 1, 0);
}

static int free_phones(lua_State* lua) {
  phones_box* box = luaL_checkudata(lua, 1, PHONES_TYPE);
  sipauth_phones_free(box->phones);
  forget_line(box);
  luaL_unref(lua, LUA_REGISTRYINDEX, box->log_reference);
  *box = (phones_box){.log_reference = LUA_NOREF};
  return 0;
}

static const sipauth_phones* phones_argument(lua_State* lua) {
  const phones_box* box = luaL_checkudata(lua, 1, PHONES_TYPE);
  return box->phones;
}

static void set_count(lua_State* lua, const char* name, uint64_t count) {
  lua_pushinteger(lua, (lua_Integer)count);
  lua_setfield(lua, -2, name);
}

/* phones:counts() */
static int count_phones(lua_State* lua) {
  uint64_t sha2 = 0;
  uint64_t md5_by_choice = 0;
  uint64_t md5_alone = 0;
  sipauth_error error;
  if (sipauth_phones_counts(phones_argument(lua), &sha2, &md5_by_choice, &md5_alone, &error))
    return fail(lua, &error);
  lua_newtable(lua);
  set_count(lua, "sha2", sha2);
  set_count(lua, "md5_by_choice", md5_by_choice);
  set_count(lua, "md5_alone", md5_alone);
  return 1;
}

/* phones:try_again(realm, user) */
static int try_again(lua_State* lua) {
  const sipauth_phones* phones = phones_argument(lua);
  const sipauth_str realm = text_argument(lua, 2);
  uint64_t count = 0;
  sipauth_error error;
  if (sipauth_phones_try_again(phones, realm, text_argument(lua, 3), &count, &error))
    return fail(lua, &error);
  lua_pushinteger(lua, (lua_Integer)count);
  return 1;
}

/* phones:try_all_again() */
static int try_all_again(lua_State* lua) {
  uint64_t count = 0;
  sipauth_error error;
  if (sipauth_phones_try_all_again(phones_argument(lua), &count, &error)) return fail(lua, &error);
  lua_pushinteger(lua, (lua_Integer)count);
  return 1;
}

void define_phones_type(lua_State* lua) {
  static const luaL_Reg methods[] = {{"counts", count_phones},
                                     {"try_again", try_again},
                                     {"try_all_again", try_all_again},
                                     {NULL, NULL}};
  define_type(lua, PHONES_TYPE, free_phones, methods);
}

int new_phones(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  sipauth_phones_options options = {.struct_size = sizeof options};
  options.md5_fallback = flag_field(lua, 1, "md5_fallback");
  options.limit_guesses = flag_field(lua, 1, "limit_guesses");
  options.file = text_field(lua, 1, "file");
  options.capacity = count_field(lua, 1, "capacity");

  phones_box* box = new_userdata(lua, sizeof(phones_box), PHONES_TYPE);
  *box = (phones_box){.md5_fallback = options.md5_fallback,
                      .limit_guesses = options.limit_guesses,
                      .log_reference = LUA_NOREF};
  lua_getfield(lua, 1, "log");
  if (lua_isfunction(lua, -1)) {
    options.log = keep_line;
    options.context = box;
  } else if (!lua_isnil(lua, -1)) {
    luaL_error(lua, "log must be a function");
  }
  box->log_reference = luaL_ref(lua, LUA_REGISTRYINDEX);

  sipauth_error error;
  const sipauth_code code = sipauth_phones_new(&options, &box->phones, &error);
  pass_on_log_line(lua, box);
  return code == SIPAUTH_OK ? 1 : fail(lua, &error);
}
