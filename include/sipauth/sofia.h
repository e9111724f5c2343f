/** @file
 * libsipauth-sofia: sipauth as the digest authentication of a Sofia-SIP program. The rules at the
 * top of sipauth.h apply, and docs/sofia.md is the guide.
 */
#ifndef SIPAUTH_SOFIA_H
#define SIPAUTH_SOFIA_H

#include "sipauth/sipauth.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Phones ---- */

/** Which challenges a phone answers, as sipauth::ClientPolicy, and who hears of the others. */
typedef struct sipauth_sofia_client_options {
  size_t struct_size;
  sipauth_str algorithms;
  sipauth_str qops;
  int prefer_strongest;
  /** Told why a realm goes unanswered, on Sofia's thread. `outcome` is "unsupported_challenge",
   * "refused_by_policy", "downgrade" or "missing_secret", and `message` says it in a sentence.
   * `realm` is text from the network. All three last for that call. */
  void (*on_refusal)(void* context, sipauth_str realm, const char* outcome, const char* message);
  void* context;
} sipauth_sofia_client_options;

/** From now on, sipauth answers this process's Digest challenges. Call it before the first
 * request, and before Sofia's threads start. `options` may be NULL. A later call replaces them.
 * The first answers a trial challenge, and SIPAUTH_UNAVAILABLE means that the plug-in cannot work
 * on the Sofia-SIP that is running. Digest may then not work at all in this process. */
SIPAUTH_API sipauth_code sipauth_sofia_install_client(const sipauth_sofia_client_options* options,
                                                      sipauth_error* error);

/** Calls `each` for every realm from which MD5 is now refused, and with "REALM as USER" for each
 * account that this holds for. It learns at most 256 entries. */
SIPAUTH_API sipauth_code sipauth_sofia_sha2_realms(void (*each)(void* context, sipauth_str realm),
                                                   void* context, sipauth_error* error);
/** Restores that memory, or with an empty list clears it. A realm without users holds for all, and
 * users without their realm count for nothing. */
SIPAUTH_API sipauth_code sipauth_sofia_set_sha2_realms(const sipauth_str* realms, size_t count,
                                                       sipauth_error* error);

/* ---- Registrars and proxies. A build with -Dserver=disabled lacks these. ---- */

struct auth_mod_t;
struct auth_status_t;
struct sip_s;
struct sipauth_phones;

/** The name to give auth_mod_create in AUTHTAG_METHOD. */
#define SIPAUTH_SOFIA_METHOD "sipauth"

/** Makes SIPAUTH_SOFIA_METHOD known to auth_mod_create. Further calls do nothing. */
SIPAUTH_API sipauth_code sipauth_sofia_install_server(sipauth_error* error);

/** The settings for which Sofia has no tag. Those that sipauth_server_options has mean the same. */
typedef struct sipauth_sofia_server_options {
  size_t struct_size;
  /** A sipauth users file, in place of the module's own users. */
  sipauth_str users_file;
  /** Left empty, the module keeps its keys, which at first are one random key. */
  sipauth_str key_file;
  /** Left NULL, the module keeps its replay store, which at first is in memory. */
  const sipauth_store* store;
  int allow_no_qop;
  int (*accept_uri)(void* context, sipauth_str uri, sipauth_str request_uri);
  /** Given the sipauth::log_line of each verdict, which ends in NUL and lasts for that call. */
  void (*on_verdict)(void* context, const char* line);
  void* context;
  /** From sipauth/phones.h, for the MD5 fallback and the limit on guesses. They need
   * sipauth_sofia_check and `as_source`. The module keeps a copy. */
  const struct sipauth_phones* phones;
} sipauth_sofia_server_options;

/** Applies the options to a module of that method, between two of its checks. Call it again to
 * reload the files. After a failure the module is unchanged. */
SIPAUTH_API sipauth_code sipauth_sofia_configure(struct auth_mod_t* auth,
                                                 const sipauth_sofia_server_options* options,
                                                 sipauth_error* error);

/** As auth_mod_check, which does not show a plug-in which phone has sent the request. `proxy` is
 * non-zero for auth_proxy. */
SIPAUTH_API void sipauth_sofia_check(struct auth_mod_t* auth, struct auth_status_t* status,
                                     const struct sip_s* sip, int proxy);

#ifdef __cplusplus
}
#endif

#endif
