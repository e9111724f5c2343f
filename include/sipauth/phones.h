/** @file
 * The MD5 fallback and the limit on guesses, in C99. The rules at the top of sipauth.h apply, and
 * phones.hpp describes the behaviour in full.
 */
#ifndef SIPAUTH_PHONES_H
#define SIPAUTH_PHONES_H

#include "sipauth/sipauth.h"

#ifdef __cplusplus
extern "C" {
#endif

/** As sipauth::PhonesOptions. */
typedef struct sipauth_phones_options {
  size_t struct_size;
  int md5_fallback;
  int limit_guesses;
  sipauth_str file;
  size_t capacity;
  /** The line ends in NUL, and lasts for that call. */
  void (*log)(void* context, const char* line);
  void* context; /**< For `log`. It must outlive the handle. */
  uint64_t answer_time_ms;
  uint32_t user_guesses;
  uint32_t user_interval_s;
  uint32_t source_guesses;
  uint32_t source_interval_s;
} sipauth_phones_options;

/** As sipauth::Phone. */
typedef struct sipauth_phone {
  size_t struct_size;
  sipauth_str user;
  sipauth_str user_agent;
  sipauth_str source;
  sipauth_str call_id;
  uint64_t cseq;
} sipauth_phone;

/** As sipauth::Phones. Threads may share it. */
typedef struct sipauth_phones sipauth_phones;
SIPAUTH_API sipauth_code sipauth_phones_new(const sipauth_phones_options* options,
                                            sipauth_phones** out, sipauth_error* error);
SIPAUTH_API void sipauth_phones_free(sipauth_phones* phones);

/** A new handle for the same server, which limits guesses if `limit_guesses` is set. The `binding`
 * of each request must then be the source's IP address. */
SIPAUTH_API sipauth_code sipauth_phones_guard(const sipauth_phones* phones,
                                              const sipauth_server* server, sipauth_server** out,
                                              sipauth_error* error);
struct sipauth_aka_server;
SIPAUTH_API sipauth_code sipauth_phones_guard_aka(const sipauth_phones* phones,
                                                  const struct sipauth_aka_server* server,
                                                  struct sipauth_aka_server** out,
                                                  sipauth_error* error);

/** In place of sipauth_server_challenge. Call it for every final verdict. */
SIPAUTH_API sipauth_code sipauth_phones_challenge(const sipauth_phones* phones,
                                                  const sipauth_server* server,
                                                  const sipauth_request* request,
                                                  const sipauth_verdict* verdict,
                                                  const sipauth_phone* phone, sipauth_headers** out,
                                                  sipauth_error* error);
/** Call it once you have checked that the verdict's user may speak for the phone's. */
SIPAUTH_API sipauth_code sipauth_phones_logged_in(const sipauth_phones* phones,
                                                  const sipauth_server* server,
                                                  const sipauth_request* request,
                                                  const sipauth_verdict* verdict,
                                                  const sipauth_phone* phone, sipauth_error* error);

/** `count` is set to how many phones got MD5 alone. It may be NULL. */
SIPAUTH_API sipauth_code sipauth_phones_try_again(const sipauth_phones* phones, sipauth_str realm,
                                                  sipauth_str user, uint64_t* count,
                                                  sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_phones_try_all_again(const sipauth_phones* phones, uint64_t* count,
                                                      sipauth_error* error);
/** As sipauth::PhoneCounts. */
SIPAUTH_API sipauth_code sipauth_phones_counts(const sipauth_phones* phones, uint64_t* sha2,
                                               uint64_t* md5_by_choice, uint64_t* md5_alone,
                                               sipauth_error* error);

#ifdef __cplusplus
}
#endif

#endif
