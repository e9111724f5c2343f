/* What a server remembers of each phone. */
#ifndef SIPAUTH_LUA_PHONES_H
#define SIPAUTH_LUA_PHONES_H

#include "sipauth/phones.h"
#include "values.h"

#define PHONES_TYPE "sipauth.phones"

typedef struct phones_box {
  sipauth_phones* phones;
  int md5_fallback;
  int limit_guesses;
  /* Of the function `log`, in the registry. */
  int log_reference;
  /* What the library has last logged. Lua is called only once the library has returned, since an
   * error would jump over its frames. */
  char* line;
} phones_box;

void define_phones_type(lua_State* lua);
/* sipauth.phones{...} */
int new_phones(lua_State* lua);
/* Gives `log` the line that is waiting, if there is one. */
void pass_on_log_line(lua_State* lua, phones_box* box);

#endif
