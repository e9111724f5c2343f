/* Reaches into the Kamailio that has loaded this module, for what KEMI does not offer. */
#ifndef SIPAUTH_LUA_KAMAILIO_MODULES_H
#define SIPAUTH_LUA_KAMAILIO_MODULES_H

#include "values.h"

/* parameter(module, name) gives the value of a modparam, or nil if there is no such parameter. */
int read_parameter(lua_State* lua);
/* replies_to_via() gives the core's setting reply_to_via. */
int tell_reply_to_via(lua_State* lua);
/* loading(list, call) gives a function like `call`. While that runs, auth_db's load_credentials is
 * `list`. */
int bind_credentials_list(lua_State* lua);
/* load_always(list) puts the list in the place of auth_db's load_credentials, in this process. Only
 * the first call counts. */
int install_credentials_list(lua_State* lua);
/* avp_test() gives a function that tells whether the request at hand has any AVP. */
int make_avp_test(lua_State* lua);

#endif
