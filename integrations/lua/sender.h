/* Who has sent a request. */
#ifndef SIPAUTH_LUA_SENDER_H
#define SIPAUTH_LUA_SENDER_H

#include "sipauth/phones.h"

sipauth_phone phone_of(const sipauth_request* request, sipauth_str user, sipauth_str source);
/* An IPv6 address has a port only if it is in brackets. */
sipauth_str without_port(sipauth_str source);

#endif
