/* The module `sipauth.kamailio`: what integrations/kamailio does to text for every request, and
 * what Lua is slow at or cannot do. It is in the same file as `sipauth`, is not for other users,
 * and may change.
 */
#include <stdint.h>
#include <string.h>

#include "kamailio_modules.h"

enum { LONGEST_NAME = 255 };

static int is_digit(char c) { return c >= '0' && c <= '9'; }
static int is_letter_up_to(char c, char last) { return (c | 0x20) >= 'a' && (c | 0x20) <= last; }

static int fits_name(char c) {
  return is_letter_up_to(c, 'z') || is_digit(c) || c == '.' || c == '-' || c == '_';
}

static int fits_hex(char c) { return is_digit(c) || is_letter_up_to(c, 'f'); }
static int fits_ipv6(char c) { return fits_hex(c) || c == '.' || c == ':'; }

/* With any other character, a name would be more than the user part of a URI. */
static int fits_user(char c) {
  return (unsigned char)c >= ' ' && c != 0x7f && c != ':' && c != '@' && c != '[' && c != ']';
}

static int consists_of(sipauth_str text, int (*fits)(char)) {
  for (size_t i = 0; i < text.size; ++i) {
    if (!fits(text.data[i])) return 0;
  }
  return text.size != 0;
}

static int is_host(sipauth_str text) {
  if (text.size > LONGEST_NAME) return 0;
  if (text.size < 2 || text.data[0] != '[' || text.data[text.size - 1] != ']')
    return consists_of(text, fits_name);
  return consists_of((sipauth_str){text.data + 1, text.size - 2}, fits_ipv6);
}

/* is_host(text) */
static int tell_host(lua_State* lua) {
  lua_pushboolean(lua, is_host(text_argument(lua, 1)));
  return 1;
}

/* uri_of(user, host) gives nil unless the URI would be read back as these two. MariaDB ignores a
 * blank at the end, and would find another user's row. */
static int make_uri(lua_State* lua) {
  const sipauth_str user = text_argument(lua, 1);
  const sipauth_str host = text_argument(lua, 2);
  if (user.size > LONGEST_NAME || !consists_of(user, fits_user) ||
      user.data[user.size - 1] == ' ' || !is_host(host)) {
    lua_pushnil(lua);
    return 1;
  }
  char uri[sizeof "sip:@" + LONGEST_NAME + LONGEST_NAME];
  char* end = put(put(put(uri, "sip:", 4), user.data, user.size), "@", 1);
  end = put(end, host.data, host.size);
  lua_pushlstring(lua, uri, (size_t)(end - uri));
  return 1;
}

/* split_name(name) gives the user and the domain, if there is one, as Kamailio reads them. Some
 * phones give "user@domain" as their name, or even "sip:user@domain". */
static int split_name(lua_State* lua) {
  const sipauth_str name = text_argument(lua, 1);
  const char* end = name.data + name.size;
  /* It takes no shorter name apart. */
  const size_t searched = name.size > 2 ? name.size : 0;
  const char* at = memchr(name.data, '@', searched);
  const char* colon = memchr(name.data, ':', at != NULL ? (size_t)(at - name.data) : searched);
  if (at == NULL && colon == NULL) {
    lua_settop(lua, 1);
    return 1;
  }
  const char* user = colon != NULL ? colon + 1 : name.data;
  lua_pushlstring(lua, user, (size_t)((at != NULL ? at : end) - user));
  if (at == NULL || at + 1 == end) return 1;
  lua_pushlstring(lua, at + 1, (size_t)(end - at - 1));
  return 2;
}

/* is_hex(text, digits), where the text may be nil. */
static int tell_hex(lua_State* lua) {
  const sipauth_str text = text_at(lua, 1, "text");
  lua_pushboolean(lua,
                  (lua_Integer)text.size == lua_tointeger(lua, 2) && consists_of(text, fits_hex));
  return 1;
}

/* FNV-1a. */
static uint32_t hash_of(sipauth_str text, uint32_t hash) {
  for (size_t i = 0; i < text.size; ++i) hash = (hash ^ (unsigned char)text.data[i]) * 16777619U;
  return hash;
}

/* short_key(user, realm) gives one of 31 * 32 * 33 strings. */
static int make_short_key(lua_State* lua) {
  const uint32_t hash = hash_of(text_argument(lua, 1), hash_of(text_argument(lua, 2), 2166136261U));
  const char key[] = {(char)('0' + hash % 31), (char)('0' + hash % 32), (char)('0' + hash % 33)};
  lua_pushlstring(lua, key, sizeof key);
  return 1;
}

SIPAUTH_API int luaopen_sipauth_kamailio(lua_State* lua) {
  static const luaL_Reg functions[] = {{"is_host", tell_host},
                                       {"is_hex", tell_hex},
                                       {"uri_of", make_uri},
                                       {"split_name", split_name},
                                       {"short_key", make_short_key},
                                       {"parameter", read_parameter},
                                       {"replies_to_via", tell_reply_to_via},
                                       {"loading", bind_credentials_list},
                                       {"load_always", install_credentials_list},
                                       {"avp_test", make_avp_test},
                                       {NULL, NULL}};
  push_functions(lua, functions);
  return 1;
}
