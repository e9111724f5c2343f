/* Time-limited credentials. */
#ifndef SIPAUTH_LUA_EPHEMERAL_H
#define SIPAUTH_LUA_EPHEMERAL_H

#include "values.h"

/* sipauth.ephemeral{...} */
int make_ephemeral(lua_State* lua);
/* As sipauth_server_with_keys, but for a secrets file. */
sipauth_code with_secrets(const sipauth_server* server, sipauth_str file, sipauth_server** out,
                          sipauth_error* error);

#endif
