/** @file
 * The C99 interface. The C++ headers beside this one describe the behaviour in full.
 *
 * - Text: a sipauth_str is a pointer and a length, and need not end in NUL. Input is read only
 *   during the call. Output belongs to the handle that gave it, and lasts until that is next
 *   changed or freed.
 * - Handles: what a function stores in `*out` is yours, and goes to its _free, which takes NULL.
 *   On failure `*out` is NULL. Handles may be freed in any order.
 * - Structs: start one with `= {sizeof x}` or `.struct_size = sizeof x`. Zero is every member's
 *   default. Later releases only add members at the end.
 * - Errors: a function that can fail returns a sipauth_code, and fills `error` unless that is NULL.
 *   Nothing throws, and a failed allocation is SIPAUTH_NO_MEMORY.
 * - Threads: stores, users, servers and clients may be shared. The other handles may not.
 * - Lists: algorithms and qops are comma-separated, such as "SHA-256,MD5".
 */
#ifndef SIPAUTH_H
#define SIPAUTH_H

#include <stddef.h>
#include <stdint.h>

#include "sipauth/export.h"

#ifdef __cplusplus
extern "C" {
#endif

/** The version of the library that is running, such as "1.1.0". SIPAUTH_VERSION is the headers'. */
SIPAUTH_API const char* sipauth_version(void);

typedef struct sipauth_str {
  const char* data;
  size_t size;
} sipauth_str;

/** A string that ends in NUL. NULL gives an empty one, which as a password is none. */
SIPAUTH_API sipauth_str sipauth_text(const char* text);

/** As sipauth::Errc. */
typedef enum sipauth_code {
  SIPAUTH_NO_MEMORY = -1,
  SIPAUTH_OK,
  SIPAUTH_MALFORMED,
  SIPAUTH_NOT_UNDERSTOOD,
  SIPAUTH_REPEATED_PARAMETER,
  SIPAUTH_MISSING_PARAMETER,
  SIPAUTH_TOO_LARGE,
  SIPAUTH_UNSAFE_VALUE,
  SIPAUTH_INVALID_ARGUMENT,
  SIPAUTH_NOT_FOUND,
  SIPAUTH_ALREADY_EXISTS,
  SIPAUTH_UNSUPPORTED_VERSION,
  SIPAUTH_IO,
  SIPAUTH_UNAVAILABLE
} sipauth_code;

typedef struct sipauth_error {
  sipauth_code code;
  size_t offset;
  size_t line;
  char message[512]; /**< Ends in NUL. */
} sipauth_error;

/* ---- Messages ---- */

typedef struct sipauth_header {
  sipauth_str name;
  sipauth_str value;
} sipauth_header;

/** Headers to send, in order, each on a line of its own. */
typedef struct sipauth_headers sipauth_headers;
SIPAUTH_API size_t sipauth_headers_count(const sipauth_headers* headers);
/** An array of that many. Here each text also ends in NUL. */
SIPAUTH_API const sipauth_header* sipauth_headers_items(const sipauth_headers* headers);
SIPAUTH_API void sipauth_headers_free(sipauth_headers* headers);

/** A received request, as sipauth::Request. */
typedef struct sipauth_request {
  size_t struct_size;
  sipauth_str method;
  sipauth_str uri;
  const sipauth_header* headers;
  size_t header_count;
  sipauth_str body;
  sipauth_str algorithms;
  sipauth_str binding;
  sipauth_str retransmission_tag;
} sipauth_request;

typedef struct sipauth_response {
  size_t struct_size;
  int status;
  const sipauth_header* headers;
  size_t header_count;
  sipauth_str body;
} sipauth_response;

/** For a caller that has only the text of a request or response: a copy, split into its parts. */
typedef struct sipauth_message sipauth_message;
SIPAUTH_API sipauth_code sipauth_message_parse(sipauth_str text, sipauth_message** out,
                                               sipauth_error* error);
/** Sets method, uri, headers, header_count and body, and leaves the other members alone. For a
 * response they are all empty. */
SIPAUTH_API void sipauth_message_request(const sipauth_message* message, sipauth_request* request);
/** Sets status, headers, header_count and body. For a request the status is 0, and the rest empty.
 */
SIPAUTH_API void sipauth_message_response(const sipauth_message* message,
                                          sipauth_response* response);
SIPAUTH_API void sipauth_message_free(sipauth_message* message);

/** Gathers the challenges of a forked request (RFC 8760 section 2.5). `status` may be NULL. */
SIPAUTH_API sipauth_code sipauth_merge(const sipauth_response* const* branches, size_t count,
                                       int* status, sipauth_headers** out, sipauth_error* error);

/* ---- Replay stores and users ---- */

typedef struct sipauth_store sipauth_store;
/** A capacity of 0 is the default. */
SIPAUTH_API sipauth_code sipauth_store_memory(size_t capacity, sipauth_store** out,
                                              sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_store_file(sipauth_str path, size_t capacity, sipauth_store** out,
                                            sipauth_error* error);
/** In libsipauth-redis. A time-out of 0 is the default. */
SIPAUTH_API sipauth_code sipauth_store_redis(sipauth_str url, uint32_t timeout_ms,
                                             sipauth_store** out, sipauth_error* error);
/** No replay protection. */
SIPAUTH_API sipauth_code sipauth_store_none(sipauth_store** out, sipauth_error* error);
/** How often a client came with a live nonce that the store had dropped for lack of room. If this
 * grows, the capacity is too small. It is 0 but for the memory and file stores. */
SIPAUTH_API uint64_t sipauth_store_crowded_out(const sipauth_store* store);
SIPAUTH_API void sipauth_store_free(sipauth_store* store);

typedef struct sipauth_users sipauth_users;
SIPAUTH_API sipauth_code sipauth_users_load(sipauth_str path, sipauth_users** out,
                                            sipauth_error* error);
SIPAUTH_API void sipauth_users_free(sipauth_users* users);

/* ---- Server ---- */

/** As sipauth::ServerOptions. */
typedef struct sipauth_server_options {
  size_t struct_size;
  sipauth_str realm;
  sipauth_str key_file;
  sipauth_str algorithms;
  sipauth_str qops;
  const sipauth_store* store;
  uint32_t nonce_lifetime_s;
  int32_t clock_skew_s; /**< Negative for none. */
  int proxy;
  int allow_no_qop;
  int offer_userhash;
  int offer_charset;
  /** Returns non-zero to accept a uri parameter that differs from the Request-URI. */
  int (*accept_uri)(void* context, sipauth_str uri, sipauth_str request_uri);
  void* context;
} sipauth_server_options;

typedef struct sipauth_server sipauth_server;
SIPAUTH_API sipauth_code sipauth_server_new(const sipauth_server_options* options,
                                            sipauth_server** out, sipauth_error* error);
/** The same server and store, with the keys that the file holds now. */
SIPAUTH_API sipauth_code sipauth_server_with_keys(const sipauth_server* server,
                                                  sipauth_str key_file, sipauth_server** out,
                                                  sipauth_error* error);
SIPAUTH_API void sipauth_server_free(sipauth_server* server);

/** Keep one for each worker, and verifying allocates nothing. */
typedef struct sipauth_verdict sipauth_verdict;
SIPAUTH_API sipauth_code sipauth_verdict_new(sipauth_verdict** out, sipauth_error* error);
SIPAUTH_API void sipauth_verdict_free(sipauth_verdict* verdict);

/** What to do next. sipauth_verdict_reason tells why. */
typedef enum sipauth_decision {
  SIPAUTH_REFUSE,           /**< Reply with sipauth_verdict_status and sipauth_server_challenge. */
  SIPAUTH_AUTHENTICATED,    /**< Go on. */
  SIPAUTH_RETRANSMISSION,   /**< Forward it, but do not act on it twice. */
  SIPAUTH_SECRET_NEEDED,    /**< Look the user up, and call sipauth_server_finish_verify. */
  SIPAUTH_CANNOT_CHALLENGE, /**< ACK or CANCEL. Not authenticated. */
  SIPAUTH_RECORD_NEEDED     /**< Only after sipauth_server_verify_async: submit it to a pipeline. */
} sipauth_decision;

SIPAUTH_API sipauth_decision sipauth_verdict_decision(const sipauth_verdict* verdict);
/** The stable name of a sipauth::Reason, such as "wrong_password". Static, as is the message. */
SIPAUTH_API const char* sipauth_verdict_reason(const sipauth_verdict* verdict);
SIPAUTH_API const char* sipauth_verdict_message(const sipauth_verdict* verdict);
SIPAUTH_API int sipauth_verdict_status(const sipauth_verdict* verdict);
SIPAUTH_API sipauth_str sipauth_verdict_username(const sipauth_verdict* verdict);
/** Such as "SHA-256-sess", or "". */
SIPAUTH_API const char* sipauth_verdict_algorithm(const sipauth_verdict* verdict);
/** With SIPAUTH_SECRET_NEEDED: the hash function, and whether the name is H(name:realm) under it.
 */
SIPAUTH_API const char* sipauth_verdict_hash(const sipauth_verdict* verdict);
SIPAUTH_API int sipauth_verdict_username_is_hashed(const sipauth_verdict* verdict);
/** The index in the request's headers of the credentials judged, or -1. */
SIPAUTH_API ptrdiff_t sipauth_verdict_header(const sipauth_verdict* verdict);
/** The line of sipauth::log_line. */
SIPAUTH_API sipauth_code sipauth_verdict_log_line(sipauth_verdict* verdict, sipauth_str source,
                                                  sipauth_str method, sipauth_str* line,
                                                  sipauth_error* error);

/** HA1s in hex. Leave empty those that the user lacks. */
typedef struct sipauth_ha1s {
  size_t struct_size;
  sipauth_str md5;
  sipauth_str sha256;
  sipauth_str sha512_256;
  sipauth_str username; /**< The real name, in answer to a hashed one. */
} sipauth_ha1s;

/** Room for any HA1 in hex, and a NUL. */
#define SIPAUTH_HA1_SIZE 65
/** Writes H(username:realm:password) to `hex`, which has room for `size` bytes. It ends in NUL, and
 * is empty after an error. `hash` names an algorithm, such as "SHA-256". An empty password is an
 * error, so that a blank field does not become a secret. Wipe `hex` as you would a password. */
SIPAUTH_API sipauth_code sipauth_make_ha1(sipauth_str hash, sipauth_str username, sipauth_str realm,
                                          sipauth_str password, char* hex, size_t size,
                                          sipauth_error* error);

/** A refused request is no error: it is SIPAUTH_OK with that verdict. After an error, the verdict
 * is SIPAUTH_REFUSE with 503. With `users` NULL this is the first half, which may need a secret. */
SIPAUTH_API sipauth_code sipauth_server_verify(const sipauth_server* server,
                                               const sipauth_request* request,
                                               const sipauth_users* users, sipauth_verdict* verdict,
                                               sipauth_error* error);
/** The second half. `user` is NULL for an unknown user. */
SIPAUTH_API sipauth_code sipauth_server_finish_verify(const sipauth_server* server,
                                                      const sipauth_request* request,
                                                      const sipauth_ha1s* user,
                                                      sipauth_verdict* verdict,
                                                      sipauth_error* error);
/** The second half for a database that keeps plain passwords. The HA1 is made from the name in the
 * credentials and the server's realm. A hashed name is an error. An empty or NULL password is no
 * secret, and gives "missing_ha1". To allow the empty password, give its HA1 instead. */
SIPAUTH_API sipauth_code sipauth_server_finish_with_password(const sipauth_server* server,
                                                             const sipauth_request* request,
                                                             sipauth_str password,
                                                             sipauth_verdict* verdict,
                                                             sipauth_error* error);
/** The second half when the look-up itself failed. The verdict becomes "lookup_failed" with 503,
 * which no one takes for a guess at a password. */
SIPAUTH_API sipauth_code sipauth_server_lookup_failed(const sipauth_server* server,
                                                      const sipauth_request* request,
                                                      sipauth_verdict* verdict,
                                                      sipauth_error* error);

/** As sipauth_server_verify, but neither this nor the calls that follow it wait for the replay
 * store. Answer SIPAUTH_SECRET_NEEDED and SIPAUTH_RECORD_NEEDED, in whichever order they come,
 * until the decision is neither. A verdict uses the heap until then. Only a Redis store gives
 * SIPAUTH_RECORD_NEEDED, as the others answer at once. */
SIPAUTH_API sipauth_code sipauth_server_verify_async(const sipauth_server* server,
                                                     const sipauth_request* request,
                                                     const sipauth_users* users,
                                                     sipauth_verdict* verdict,
                                                     sipauth_error* error);
/** What the replay store said about one verdict. A pipeline (sipauth/redis.h) gives it. */
typedef struct sipauth_answers sipauth_answers;
/** Goes on after SIPAUTH_RECORD_NEEDED. `users` may be NULL, as above. With `answers` NULL the
 * store counts as unavailable. */
SIPAUTH_API sipauth_code sipauth_server_finish_recording(
    const sipauth_server* server, const sipauth_request* request, const sipauth_users* users,
    const sipauth_answers* answers, sipauth_verdict* verdict, sipauth_error* error);

SIPAUTH_API sipauth_code sipauth_server_challenge(const sipauth_server* server,
                                                  const sipauth_request* request,
                                                  const sipauth_verdict* verdict,
                                                  sipauth_headers** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_server_authentication_info(
    const sipauth_server* server, const sipauth_request* request, const sipauth_verdict* verdict,
    sipauth_str response_body, int nextnonce, sipauth_headers** out, sipauth_error* error);
/** Whether the header is an Authorization or a Proxy-Authorization for the server's realm. A proxy
 * strips all of these, and not only the one judged, since each can be used to guess the password.
 */
SIPAUTH_API int sipauth_server_is_for_realm(const sipauth_server* server, sipauth_header header);
/** The same, but only for the server's kind of header. */
SIPAUTH_API int sipauth_server_consumes(const sipauth_server* server, sipauth_header header);

/* ---- Client ---- */

/** As sipauth::ClientOptions and sipauth::ClientPolicy. */
typedef struct sipauth_client_options {
  size_t struct_size;
  sipauth_str algorithms;
  sipauth_str qops;
  int prefer_strongest;
  int always_send_qop;
  int extended_username;
  int require_mutual_authentication;
  int no_send_ahead;      /**< Non-zero for sipauth::Client::set_send_ahead(false). */
  int retry_on_new_nonce; /**< As sipauth::Client::set_retry_on_new_nonce. */
} sipauth_client_options;

/** As sipauth::Account. */
typedef struct sipauth_account {
  size_t struct_size;
  sipauth_str realm;
  sipauth_str username;
  /** None if its data is NULL or it is sipauth_text(NULL). An empty one gives way to `ha1s`. */
  sipauth_str password;
  const sipauth_ha1s* ha1s;
  const sipauth_str* peers;
  size_t peer_count;
} sipauth_account;

typedef struct sipauth_client sipauth_client;
/** `options` may be NULL. */
SIPAUTH_API sipauth_code sipauth_client_new(const sipauth_client_options* options,
                                            sipauth_client** out, sipauth_error* error);
/** As sipauth::Client::set_account: it replaces the realm's only account, even one with other
 * peers. Use sipauth_client_add_account to keep both. */
SIPAUTH_API sipauth_code sipauth_client_set_account(sipauth_client* client,
                                                    const sipauth_account* account,
                                                    sipauth_error* error);
/** As sipauth::Client::add_account: for a second provider with the same realm, or a second line. */
SIPAUTH_API sipauth_code sipauth_client_add_account(sipauth_client* client,
                                                    const sipauth_account* account,
                                                    sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_client_remove_account(sipauth_client* client, sipauth_str realm,
                                                       sipauth_error* error);
/** As sipauth::Client::remove_account_of: for one line. */
SIPAUTH_API sipauth_code sipauth_client_remove_account_of(sipauth_client* client, sipauth_str realm,
                                                          sipauth_str username,
                                                          sipauth_error* error);
/** The downgrade memory: `each` is called for every entry in it. */
SIPAUTH_API sipauth_code sipauth_client_sha2_realms(const sipauth_client* client,
                                                    void (*each)(void* context, sipauth_str realm),
                                                    void* context, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_client_set_sha2_realms(sipauth_client* client,
                                                        const sipauth_str* realms, size_t count,
                                                        sipauth_error* error);
SIPAUTH_API void sipauth_client_free(sipauth_client* client);

/** As sipauth::OutgoingRequest. */
typedef struct sipauth_outgoing {
  size_t struct_size;
  sipauth_str method;
  sipauth_str uri;
  sipauth_str body;
  sipauth_str peer;
} sipauth_outgoing;

typedef enum sipauth_step {
  SIPAUTH_GIVE_UP,
  SIPAUTH_DONE,
  SIPAUTH_RETRY,
  SIPAUTH_PROVISIONAL
} sipauth_step;

/** One request and its retries, as sipauth::Exchange. */
typedef struct sipauth_exchange sipauth_exchange;
SIPAUTH_API sipauth_code sipauth_exchange_new(sipauth_client* client,
                                              sipauth_str empty_credentials_realm,
                                              sipauth_exchange** out, sipauth_error* error);
/** As sipauth::Client::begin_as: only accounts with this user name answer. */
SIPAUTH_API sipauth_code sipauth_exchange_new_as(sipauth_client* client, sipauth_str username,
                                                 sipauth_str empty_credentials_realm,
                                                 sipauth_exchange** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_exchange_authorize(sipauth_exchange* exchange,
                                                    const sipauth_outgoing* request,
                                                    sipauth_headers** out, sipauth_error* error);
/** After an error, the step is SIPAUTH_GIVE_UP. */
SIPAUTH_API sipauth_code sipauth_exchange_on_response(sipauth_exchange* exchange,
                                                      const sipauth_response* response,
                                                      sipauth_step* step, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_exchange_resume(sipauth_exchange* exchange, sipauth_step* step,
                                                 sipauth_error* error);
/** About the last step: the stable name of its sipauth::Outcome, such as "missing_secret". */
SIPAUTH_API const char* sipauth_exchange_outcome(const sipauth_exchange* exchange);
SIPAUTH_API const char* sipauth_exchange_message(const sipauth_exchange* exchange);
SIPAUTH_API sipauth_str sipauth_exchange_realm(const sipauth_exchange* exchange);
SIPAUTH_API int sipauth_exchange_server_authenticated(const sipauth_exchange* exchange);
/** With SIPAUTH_RETRY: the realms of a forked response that go unanswered for want of a secret.
 * The text is empty past the count. */
SIPAUTH_API size_t sipauth_exchange_missing_secret_count(const sipauth_exchange* exchange);
SIPAUTH_API sipauth_str sipauth_exchange_missing_secret(const sipauth_exchange* exchange,
                                                        size_t index);
SIPAUTH_API void sipauth_exchange_free(sipauth_exchange* exchange);

/* ---- Choosing and answering without state ---- */

/** What a challenge asks for. Only the library makes one, so it has no struct_size. */
typedef struct sipauth_challenge {
  sipauth_str realm;
  sipauth_str nonce;
  sipauth_str algorithm; /**< Such as "SHA-256-sess". It is "MD5" if the challenge names none. */
  int proxy;             /**< Non-zero for Proxy-Authenticate. */
  int stale;
} sipauth_challenge;

/** The challenges chosen from a response, and the policy under which they are answered. */
typedef struct sipauth_selection sipauth_selection;
/** As sipauth::select_challenges, with the sipauth::ClientPolicy in `options`. `can_answer` returns
 * non-zero if there is a secret for the challenge, which lasts for that call. Either may be NULL.
 */
SIPAUTH_API sipauth_code
sipauth_select_challenges(const sipauth_response* response, const sipauth_client_options* options,
                          int (*can_answer)(void* context, const sipauth_challenge* challenge),
                          void* context, sipauth_selection** out, sipauth_error* error);
/** One for each header kind and realm that can be answered. */
SIPAUTH_API size_t sipauth_selection_count(const sipauth_selection* selection);
/** NULL past the end. */
SIPAUTH_API const sipauth_challenge* sipauth_selection_item(const sipauth_selection* selection,
                                                            size_t index);
/** Also ends the life of its items. */
SIPAUTH_API void sipauth_selection_free(sipauth_selection* selection);

/** As sipauth::AnswerOptions. */
typedef struct sipauth_answer_options {
  size_t struct_size;
  uint32_t nonce_count; /**< 0 stands for 1. */
  sipauth_str cnonce;   /**< Left empty, it is random hex. */
} sipauth_answer_options;

/** As sipauth::answer_challenge: the one header that answers the selection's item at `index`.
 * `options` may be NULL. */
SIPAUTH_API sipauth_code sipauth_answer_challenge(const sipauth_selection* selection, size_t index,
                                                  const sipauth_account* account,
                                                  const sipauth_outgoing* request,
                                                  const sipauth_answer_options* options,
                                                  sipauth_headers** out, sipauth_error* error);

#ifdef __cplusplus
}
#endif

#endif
