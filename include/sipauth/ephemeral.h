/** @file
 * Time-limited credentials, in C99. The rules at the top of sipauth.h apply, and ephemeral.hpp
 * describes the behaviour in full.
 */
#ifndef SIPAUTH_EPHEMERAL_H
#define SIPAUTH_EPHEMERAL_H

#include "sipauth/sipauth.h"

#ifdef __cplusplus
extern "C" {
#endif

/** As sipauth::EphemeralSecrets. Threads may share it. */
typedef struct sipauth_ephemeral sipauth_ephemeral;
SIPAUTH_API sipauth_code sipauth_ephemeral_load(sipauth_str path, sipauth_ephemeral** out,
                                                sipauth_error* error);
SIPAUTH_API void sipauth_ephemeral_free(sipauth_ephemeral* secrets);

/** Both end in NUL. Wipe the password when you have handed it out. */
typedef struct sipauth_ephemeral_credentials {
  char username[513];
  char password[127];
} sipauth_ephemeral_credentials;

/** `expires` is in Unix seconds. */
SIPAUTH_API sipauth_code sipauth_ephemeral_make(const sipauth_ephemeral* secrets, sipauth_str user,
                                                int64_t expires, sipauth_ephemeral_credentials* out,
                                                sipauth_error* error);

/** A new handle for the same server and store, which takes the credentials of these secrets. */
SIPAUTH_API sipauth_code sipauth_server_with_ephemeral(const sipauth_server* server,
                                                       const sipauth_ephemeral* secrets,
                                                       sipauth_server** out, sipauth_error* error);
/** As sipauth::Verdict::ephemeral. With SIPAUTH_SECRET_NEEDED you may then skip the look-up, and
 * call sipauth_server_finish_verify with a `user` of NULL. */
SIPAUTH_API int sipauth_verdict_is_ephemeral(const sipauth_verdict* verdict);

#ifdef __cplusplus
}
#endif

#endif
