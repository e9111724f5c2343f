/* Kamailio installs no headers. The symbols and types here are the same from 5.6 to 6.1, and a
 * symbol that is missing raises an error. */
#include "kamailio_modules.h"

#include <dlfcn.h>
#include <string.h>

enum { C_STRING_PARAMETER = 1, INT_PARAMETER = 2, STR_PARAMETER = 4 };

typedef struct kamailio_str {
  const char* data;
  int size;
} kamailio_str;

/* `file` is NULL for the program itself. */
static void* symbol_in(lua_State* lua, const char* file, const char* name) {
  void* handle = dlopen(file, RTLD_LAZY | RTLD_NOLOAD);
  void* symbol = handle != NULL ? dlsym(handle, name) : NULL;
  if (handle != NULL) dlclose(handle);
  if (symbol == NULL) luaL_error(lua, "sipauth: this Kamailio has no symbol %s", name);
  return symbol;
}

/* ISO C has no cast from what dlsym gives to a function. */
static void find_function(lua_State* lua, const char* file, const char* name, void* function) {
  const void* symbol = symbol_in(lua, file, name);
  memcpy(function, (const void*)&symbol, sizeof symbol);
}

/* Where the module keeps the parameter, or NULL. */
static void* find_parameter(lua_State* lua, const char* module, const char* name, unsigned* type) {
  void* (*find_module)(const char*) = NULL;
  void* (*find_export)(void*, const char*, unsigned, unsigned*) = NULL;
  find_function(lua, NULL, "find_module_by_name", (void*)&find_module);
  find_function(lua, NULL, "find_param_export", (void*)&find_export);
  return find_export(find_module(module), name, C_STRING_PARAMETER | INT_PARAMETER | STR_PARAMETER,
                     type);
}

int read_parameter(lua_State* lua) {
  unsigned type = 0;
  const void* value =
      find_parameter(lua, luaL_checkstring(lua, 1), luaL_checkstring(lua, 2), &type);
  if (value == NULL) {
    lua_pushnil(lua);
  } else if (type == INT_PARAMETER) {
    lua_pushinteger(lua, *(const int*)value);
  } else if (type == C_STRING_PARAMETER) {
    push_text(lua, sipauth_text(*(const char* const*)value));
  } else if (type == STR_PARAMETER) {
    const kamailio_str* text = value;
    push_text(lua, (sipauth_str){text->data, (size_t)text->size});
  } else {
    luaL_error(lua, "sipauth: cannot read the parameter %s", lua_tostring(lua, 2));
  }
  return 1;
}

int tell_reply_to_via(lua_State* lua) {
  lua_pushboolean(lua, *(const int*)symbol_in(lua, NULL, "reply_to_via"));
  return 1;
}

enum { URI_AVPS = 1 << 4, GLOBAL_AVPS = 1 << 7, CALLERS_AVPS = 1 << 8 };

typedef void* (*avp_list_getter)(unsigned flags);

static int tell_any_avp(lua_State* lua) {
  const avp_list_getter* list_of = (avp_list_getter*)lua_touserdata(lua, lua_upvalueindex(1));
  int found = 0;
  for (unsigned kind = URI_AVPS; kind <= GLOBAL_AVPS && !found; kind *= 2)
    found = (*list_of)(CALLERS_AVPS | kind) != NULL;
  lua_pushboolean(lua, found);
  return 1;
}

int make_avp_test(lua_State* lua) {
  find_function(lua, NULL, "get_avp_list", lua_newuserdata(lua, sizeof(avp_list_getter)));
  lua_pushcclosure(lua, tell_any_avp, 1);
  return 1;
}

#define LIST_TYPE "sipauth.credentials_list"
#define INSTALLED_LIST "sipauth.installed_list"

typedef struct credentials_list {
  /* auth_db's variables, and what they are exchanged with. */
  void** their_items;
  int* their_count;
  void* items;
  int count;
  int (*free_items)(void*);
  /* The items point into it. */
  char text[];
} credentials_list;

static int free_list(lua_State* lua) {
  credentials_list* list = luaL_checkudata(lua, 1, LIST_TYPE);
  if (list->items != NULL) list->free_items(list->items);
  list->items = NULL;
  return 0;
}

static int call_with_list(lua_State* lua) {
  const credentials_list* list = lua_touserdata(lua, lua_upvalueindex(1));
  lua_pushvalue(lua, lua_upvalueindex(2));
  lua_insert(lua, 1);

  void* const items = *list->their_items;
  const int count = *list->their_count;
  *list->their_items = list->items;
  *list->their_count = list->count;
  const int failed = lua_pcall(lua, lua_gettop(lua) - 1, 1, 0);
  *list->their_items = items;
  *list->their_count = count;
  return failed ? lua_error(lua) : 1;
}

static const char* auth_db_file(lua_State* lua) {
  unsigned type = 0;
  const void* inside = find_parameter(lua, "auth_db", "load_credentials", &type);
  Dl_info found = {0};
  if (inside == NULL || dladdr(inside, &found) == 0)
    luaL_error(lua, "sipauth: auth_db is not loaded");
  return found.dli_fname;
}

/* Pushes the list that the first argument spells. */
static credentials_list* push_list(lua_State* lua) {
  size_t size = 0;
  const char* text = luaL_checklstring(lua, 1, &size);
  const char* auth_db = auth_db_file(lua);

  define_type(lua, LIST_TYPE, free_list, NULL);
  credentials_list* list = new_userdata(lua, sizeof(credentials_list) + size + 1, LIST_TYPE);
  put(list->text, text, size);
  list->their_items = (void**)symbol_in(lua, auth_db, "credentials");
  list->their_count = symbol_in(lua, auth_db, "credentials_n");
  find_function(lua, NULL, "pv_elem_free_all", (void*)&list->free_items);
  int (*parse)(char*, void**, int*) = NULL;
  find_function(lua, auth_db, "parse_aaa_pvs", (void*)&parse);
  if (parse(list->text, &list->items, &list->count) != 0)
    luaL_error(lua, "sipauth: auth_db cannot load %s", text);
  return list;
}

int bind_credentials_list(lua_State* lua) {
  luaL_checktype(lua, 2, LUA_TFUNCTION);
  push_list(lua);
  lua_pushvalue(lua, 2);
  lua_pushcclosure(lua, call_with_list, 2);
  return 1;
}

int install_credentials_list(lua_State* lua) {
  lua_getfield(lua, LUA_REGISTRYINDEX, INSTALLED_LIST);
  if (!lua_isnil(lua, -1)) return 0;
  credentials_list* list = push_list(lua);
  /* auth_db owns the items from now on, and the registry keeps their text. */
  lua_setfield(lua, LUA_REGISTRYINDEX, INSTALLED_LIST);
  *list->their_items = list->items;
  *list->their_count = list->count;
  list->items = NULL;
  return 0;
}
