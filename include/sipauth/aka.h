/** @file
 * Digest AKA (RFC 3310, RFC 4169) in C99. It follows the conventions of sipauth.h, and aka.hpp,
 * milenage.hpp and aka_server.hpp describe the behaviour in full.
 *
 * The structs without a struct_size hold values whose sizes the standards fix, and never grow.
 * Those with secrets are yours to wipe.
 */
#ifndef SIPAUTH_AKA_H
#define SIPAUTH_AKA_H

#include "sipauth/sipauth.h"

#ifdef __cplusplus
extern "C" {
#endif

/** As sipauth::AkaChallenge. */
typedef struct sipauth_aka_challenge {
  uint8_t rand[16];
  uint8_t autn[16];
} sipauth_aka_challenge;

/** As sipauth::AkaSecrets. */
typedef struct sipauth_aka_secrets {
  uint8_t res[16];
  size_t res_size; /**< From 4 to 16. */
  uint8_t ck[16];
  uint8_t ik[16];
} sipauth_aka_secrets;

/** As sipauth::AkaVector. */
typedef struct sipauth_aka_vector {
  sipauth_aka_challenge challenge;
  sipauth_aka_secrets secrets;
} sipauth_aka_vector;

/** As sipauth::AkaKeys. */
typedef struct sipauth_aka_keys {
  uint8_t ck[32];
  uint8_t ik[32];
  size_t size; /**< Of each key: 16, or 32 under AKAv2-SHA-256. */
} sipauth_aka_keys;

/** Zeroes memory in a way that the compiler cannot drop. */
SIPAUTH_API void sipauth_wipe(void* data, size_t size);

/* ---- Client ---- */

typedef enum sipauth_sim_status {
  SIPAUTH_SIM_FAILED,      /**< The SIM could not be asked. */
  SIPAUTH_SIM_ACCEPTED,    /**< The reply has its secrets. */
  SIPAUTH_SIM_OUT_OF_SYNC, /**< The reply has its auts. */
  SIPAUTH_SIM_WRONG_MAC    /**< The challenge is not from the SIM's network. */
} sipauth_sim_status;

typedef struct sipauth_sim_reply {
  sipauth_aka_secrets secrets;
  uint8_t auts[14];
} sipauth_sim_reply;

/** Asks a card or a modem, as sipauth::Sim. The library wipes `reply`. */
typedef sipauth_sim_status (*sipauth_sim)(void* context, const sipauth_aka_challenge* challenge,
                                          sipauth_sim_reply* reply);

/** As sipauth::Client::add_sim_account. `algorithms` is a list such as "AKAv2-MD5,AKAv1-MD5", or
 * empty. `context` must last until the client and all its exchanges are freed. */
SIPAUTH_API sipauth_code sipauth_client_add_sim_account(sipauth_client* client,
                                                        const sipauth_account* account,
                                                        sipauth_sim sim, void* context,
                                                        sipauth_str algorithms,
                                                        sipauth_error* error);
/** As sipauth::Exchange::aka_keys. Without keys it gives SIPAUTH_NOT_FOUND. */
SIPAUTH_API sipauth_code sipauth_exchange_aka_keys(const sipauth_exchange* exchange,
                                                   sipauth_str realm, sipauth_aka_keys* keys,
                                                   sipauth_error* error);

/* ---- Milenage ---- */

/** As sipauth::Milenage. Threads may share it. */
typedef struct sipauth_milenage sipauth_milenage;
/** Each key is 16 raw bytes. */
SIPAUTH_API sipauth_code sipauth_milenage_from_opc(sipauth_str k, sipauth_str opc,
                                                   sipauth_milenage** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_milenage_from_op(sipauth_str k, sipauth_str op,
                                                  sipauth_milenage** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_milenage_make_vector(const sipauth_milenage* milenage,
                                                      uint64_t sqn, uint16_t amf,
                                                      sipauth_aka_vector* vector,
                                                      sipauth_error* error);
/** Gives the SIM's highest SQN, or SIPAUTH_MALFORMED if the MAC in `auts` is wrong. */
SIPAUTH_API sipauth_code sipauth_milenage_read_auts(const sipauth_milenage* milenage,
                                                    const uint8_t rand[16], const uint8_t auts[14],
                                                    uint64_t* sqn, sipauth_error* error);
/** The body of a sipauth_sim without a card. It accepts an SQN above `*highest_sqn`, and stores it
 * there. Save that number before your sipauth_sim returns, and let one thread at a time use it. */
SIPAUTH_API sipauth_sim_status sipauth_milenage_answer(const sipauth_milenage* milenage,
                                                       const sipauth_aka_challenge* challenge,
                                                       uint64_t* highest_sqn,
                                                       sipauth_sim_reply* reply);
SIPAUTH_API void sipauth_milenage_free(sipauth_milenage* milenage);

/* ---- Server ---- */

/** As sipauth::AkaServerOptions. */
typedef struct sipauth_aka_server_options {
  size_t struct_size;
  sipauth_str realm;
  sipauth_str algorithms;
  sipauth_str qops;
  size_t capacity;
  uint32_t nonce_lifetime_s;
  int proxy;
  int allow_no_qop;
  int send_keys;
  /** Returns non-zero to accept a uri parameter that differs from the Request-URI. */
  int (*accept_uri)(void* context, sipauth_str uri, sipauth_str request_uri);
  void* context;
} sipauth_aka_server_options;

/** As sipauth::AkaServer. Threads may share it. */
typedef struct sipauth_aka_server sipauth_aka_server;
SIPAUTH_API sipauth_code sipauth_aka_server_new(const sipauth_aka_server_options* options,
                                                sipauth_aka_server** out, sipauth_error* error);
SIPAUTH_API void sipauth_aka_server_free(sipauth_aka_server* server);
/** After an error, the verdict is SIPAUTH_REFUSE with 503. */
SIPAUTH_API sipauth_code sipauth_aka_server_verify(const sipauth_aka_server* server,
                                                   const sipauth_request* request,
                                                   sipauth_verdict* verdict, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_aka_server_challenge(const sipauth_aka_server* server,
                                                      sipauth_str username,
                                                      const sipauth_aka_vector* vector,
                                                      const sipauth_request* request,
                                                      const sipauth_verdict* verdict,
                                                      sipauth_headers** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_aka_server_authentication_info(const sipauth_aka_server* server,
                                                                const sipauth_request* request,
                                                                const sipauth_verdict* verdict,
                                                                sipauth_str response_body,
                                                                sipauth_headers** out,
                                                                sipauth_error* error);
SIPAUTH_API int sipauth_aka_server_is_for_realm(const sipauth_aka_server* server,
                                                sipauth_header header);
SIPAUTH_API int sipauth_aka_server_consumes(const sipauth_aka_server* server,
                                            sipauth_header header);

/** As sipauth::Verdict::aka_keys. Without keys it gives SIPAUTH_NOT_FOUND. */
SIPAUTH_API sipauth_code sipauth_verdict_aka_keys(const sipauth_verdict* verdict,
                                                  sipauth_aka_keys* keys, sipauth_error* error);
/** As sipauth::Verdict::aka_resync. Unless the reason is "out_of_sync" it gives SIPAUTH_NOT_FOUND.
 */
SIPAUTH_API sipauth_code sipauth_verdict_aka_resync(const sipauth_verdict* verdict,
                                                    uint8_t rand[16], uint8_t auts[14],
                                                    sipauth_error* error);

#ifdef __cplusplus
}
#endif

#endif
