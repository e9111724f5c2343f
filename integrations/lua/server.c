#include "server.h"

#include <stdlib.h>
#include <string.h>

#include "ephemeral.h"

int free_server(lua_State* lua) {
  server_box* box = luaL_checkudata(lua, 1, SERVER_TYPE);
  sipauth_server_free(box->server);
  sipauth_headers_free(box->challenges);
  if (box->store != NULL) luaL_unref(lua, LUA_REGISTRYINDEX, box->store_reference);
  if (box->phones != NULL) luaL_unref(lua, LUA_REGISTRYINDEX, box->phones_reference);
  free(box->keys.path);
  free(box->secrets.path);
  memset(box, 0, sizeof *box);
  return 0;
}

int count_crowded_out(lua_State* lua) {
  const server_box* box = luaL_checkudata(lua, 1, SERVER_TYPE);
  const uint64_t count = box->store != NULL ? sipauth_store_crowded_out(box->store->store) : 0;
  lua_pushinteger(lua, (lua_Integer)count);
  return 1;
}

server_box* idle_server(lua_State* lua) {
  server_box* box = luaL_checkudata(lua, SERVER_ARGUMENT, SERVER_TYPE);
  if (box->judge != NULL) luaL_error(lua, "accept_uri must not use its own server");
  return box;
}

static void set_path(lua_State* lua, followed_file* file, sipauth_str path) {
  if (path.size == 0) return;
  file->path = strndup(path.data, path.size);
  if (file->path == NULL) luaL_error(lua, "not enough memory");
}

/* Notes the state of the file, and tells whether it is another than before. The time of the last
 * change also moves when a wrong owner or mode is put right. */
static int has_changed(followed_file* file) {
  struct stat now;
  if (file->path == NULL) return 0;
  if (stat(file->path, &now) != 0) memset(&now, 0, sizeof now);
  const struct stat before = file->state;
  file->state = now;
  return now.st_ino != before.st_ino || now.st_size != before.st_size ||
         now.st_ctim.tv_sec != before.st_ctim.tv_sec ||
         now.st_ctim.tv_nsec != before.st_ctim.tv_nsec;
}

static void replace(server_box* box, sipauth_server* renewed) {
  sipauth_server_free(box->server);
  box->server = renewed;
}

/* This is asked for every request. With any delay, one worker would sign with a key that the next
 * does not know yet. */
sipauth_code follow_key_file(server_box* box, sipauth_error* error) {
  if (!has_changed(&box->keys)) return SIPAUTH_OK;
  sipauth_server* renewed = NULL;
  if (sipauth_server_with_keys(box->server, sipauth_text(box->keys.path), &renewed, error))
    return error->code;
  replace(box, renewed);
  return SIPAUTH_OK;
}

/* Tells whether the server has been given secrets. If they are old ones, `error` says why. */
static int take_secrets(lua_State* lua, server_box* box, sipauth_error* error) {
  const sipauth_ephemeral* secrets = read_secrets(lua, box->secrets.path, error);
  sipauth_server* renewed = NULL;
  sipauth_error failure;
  if (secrets == NULL) return 0;
  if (sipauth_server_with_ephemeral(box->server, secrets, &renewed, &failure)) {
    *error = failure;
    return 0;
  }
  replace(box, renewed);
  return 1;
}

sipauth_code follow_secrets_file(lua_State* lua, server_box* box, sipauth_error* error) {
  if (!has_changed(&box->secrets)) return SIPAUTH_OK;
  (void)take_secrets(lua, box, error);
  return error->code;
}

static sipauth_code guard(server_box* box, sipauth_error* error) {
  if (box->phones == NULL) return SIPAUTH_OK;
  sipauth_server* unguarded = box->server;
  box->server = NULL;
  const sipauth_code code =
      sipauth_phones_guard(box->phones->phones, unguarded, &box->server, error);
  sipauth_server_free(unguarded);
  return code;
}

int new_server(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  sipauth_server_options options = {.struct_size = sizeof options};
  options.realm = text_field(lua, 1, "realm");
  options.key_file = text_field(lua, 1, "key_file");
  const sipauth_str secrets_file = text_field(lua, 1, "ephemeral_file");
  options.algorithms = text_field(lua, 1, "algorithms");
  options.qops = text_field(lua, 1, "qops");
  options.nonce_lifetime_s = count_field(lua, 1, "nonce_lifetime");
  options.proxy = flag_field(lua, 1, "proxy");
  options.allow_no_qop = flag_field(lua, 1, "allow_no_qop");

  lua_getfield(lua, 1, "store");
  if (lua_isnil(lua, -1) && new_store(lua) != 1) return 2;
  const int store_place = lua_gettop(lua);
  store_box* store = luaL_checkudata(lua, store_place, STORE_TYPE);
  luaL_checkstack(lua, LUA_MINSTACK, "server");

  server_box* box = new_userdata(lua, sizeof(server_box), SERVER_TYPE);
  lua_pushvalue(lua, store_place);
  box->store_reference = luaL_ref(lua, LUA_REGISTRYINDEX);
  box->store = store;
  lua_getfield(lua, 1, "phones");
  if (lua_toboolean(lua, -1)) {
    phones_box* phones = luaL_checkudata(lua, lua_gettop(lua), PHONES_TYPE);
    box->phones_reference = luaL_ref(lua, LUA_REGISTRYINDEX);
    box->phones = phones;
  } else {
    lua_pop(lua, 1);
  }
  box->proxy = options.proxy;
  set_path(lua, &box->keys, options.key_file);
  set_path(lua, &box->secrets, secrets_file);
  /* Before the files are read, so that a change in between is seen later. */
  (void)has_changed(&box->keys);
  (void)has_changed(&box->secrets);

  options.store = store->store;
  options.accept_uri = ask_about_uri;
  options.context = (void*)&box->judge;
  sipauth_error error;
  if (sipauth_server_new(&options, &box->server, &error) || guard(box, &error) ||
      (secrets_file.size != 0 && !take_secrets(lua, box, &error)))
    return fail(lua, &error);
  /* Then the first check reads the bad file again, and reports it. */
  if (secrets_file.size != 0 && error.code != SIPAUTH_OK) box->secrets.state.st_size = -1;
  return 1;
}
