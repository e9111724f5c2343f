/** @file
 * The C99 interface of libsipauth-media. The rules at the top of sipauth.h hold here too, and the
 * C++ headers in media/ describe the behaviour in full.
 *
 * Certificates are passed as their bytes, in PEM or DER. Credentials, SDP, signers and verifiers
 * may be shared between threads. Names that are returned as const char* are stable and static.
 */
#ifndef SIPAUTH_MEDIA_H
#define SIPAUTH_MEDIA_H

#include "sipauth/sipauth.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Text that is yours to free. It also ends in NUL. */
typedef struct sipauth_string sipauth_string;
SIPAUTH_API sipauth_str sipauth_string_text(const sipauth_string* string);
SIPAUTH_API void sipauth_string_free(sipauth_string* string);

/* ---- Certificates ---- */

/** As sipauth::media::SelfSignedOptions. */
typedef struct sipauth_credential_options {
  size_t struct_size;
  sipauth_str uri;
  sipauth_str address;
  uint32_t lifetime_s;
} sipauth_credential_options;

typedef struct sipauth_credential sipauth_credential;
SIPAUTH_API sipauth_code sipauth_credential_generate(const sipauth_credential_options* options,
                                                     sipauth_credential** out,
                                                     sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_credential_anonymous(sipauth_credential** out,
                                                      sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_credential_parse(sipauth_str key, sipauth_str certificate,
                                                  sipauth_credential** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_credential_load(sipauth_str key_file, sipauth_str certificate_file,
                                                 sipauth_credential** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_credential_save_new(const sipauth_credential* credential,
                                                     sipauth_str key_file,
                                                     sipauth_str certificate_file,
                                                     sipauth_error* error);
/** In DER. */
SIPAUTH_API sipauth_str sipauth_credential_certificate(const sipauth_credential* credential);
SIPAUTH_API void sipauth_credential_free(sipauth_credential* credential);

/** The a=fingerprint lines for these certificates, each ending in CRLF. */
SIPAUTH_API sipauth_code sipauth_fingerprint_lines(const sipauth_str* certificates, size_t count,
                                                   sipauth_string** out, sipauth_error* error);
/** RFC 8122 section 6.1. After an error, `*yes` is 0. */
SIPAUTH_API sipauth_code sipauth_certificate_certifies(sipauth_str certificate, sipauth_str address,
                                                       sipauth_str uri, int* yes,
                                                       sipauth_error* error);

/** As sipauth::media::names_another_party. After an error, `*yes` is 1. */
SIPAUTH_API sipauth_code sipauth_certificate_names_another_party(sipauth_str certificate,
                                                                 sipauth_str address,
                                                                 sipauth_str uri, int* yes,
                                                                 sipauth_error* error);

typedef enum sipauth_cache_action {
  SIPAUTH_CACHE_LOOK_UP,
  SIPAUTH_CACHE_OBSERVE,
  SIPAUTH_CACHE_REPLACE
} sipauth_cache_action;
typedef enum sipauth_cache_status {
  SIPAUTH_CACHE_NEW,
  SIPAUTH_CACHE_KNOWN,
  SIPAUTH_CACHE_CHANGED
} sipauth_cache_status;

/** As sipauth::media::CertificateCache. After an error, `*status` is SIPAUTH_CACHE_CHANGED. */
SIPAUTH_API sipauth_code sipauth_cache_check(sipauth_str file, sipauth_cache_action action,
                                             sipauth_str party, sipauth_str certificate,
                                             sipauth_cache_status* status, sipauth_error* error);
/** As sipauth::media::CertificateCache::party_for: the party for any spelling of a URI. */
SIPAUTH_API sipauth_code sipauth_cache_party_for(sipauth_str file, sipauth_str uri,
                                                 sipauth_string** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_cache_forget(sipauth_str file, sipauth_str party,
                                              sipauth_error* error);

/* ---- SDP ---- */

typedef enum sipauth_setup {
  SIPAUTH_SETUP_NONE,
  SIPAUTH_SETUP_ACTIVE,
  SIPAUTH_SETUP_PASSIVE,
  SIPAUTH_SETUP_ACTPASS,
  SIPAUTH_SETUP_HOLDCONN
} sipauth_setup;

/** As sipauth::media::MediaDescription. */
typedef struct sipauth_media {
  size_t struct_size;
  sipauth_str media;
  sipauth_str proto;
  sipauth_str formats;
  sipauth_str address;
  uint16_t port;
  sipauth_setup setup;
  int existing_connection;
  size_t fingerprint_count; /**< Only when read. */
} sipauth_media;

/** An index counts media descriptions from 0. */
typedef struct sipauth_sdp sipauth_sdp;
SIPAUTH_API sipauth_code sipauth_sdp_parse(sipauth_str body, sipauth_sdp** out,
                                           sipauth_error* error);
/** As sipauth::media::sdp_part. `*part` points into `body`, and is empty after an error. */
SIPAUTH_API sipauth_code sipauth_sdp_part(sipauth_str content_type, sipauth_str body,
                                          sipauth_str* part, sipauth_error* error);
SIPAUTH_API size_t sipauth_sdp_media_count(const sipauth_sdp* sdp);
/** Whether there is such a stream, and it has a port or is bundle-only. */
SIPAUTH_API int sipauth_sdp_is_live(const sipauth_sdp* sdp, size_t index);
/** As sipauth::media::MediaDescription::is_protected. It is 0 if there is no such stream. */
SIPAUTH_API int sipauth_sdp_is_protected(const sipauth_sdp* sdp, size_t index);
SIPAUTH_API sipauth_code sipauth_sdp_media(const sipauth_sdp* sdp, size_t index,
                                           sipauth_media* media, sipauth_error* error);
/** Such as "sha-256 4A:AD:...". Empty if there is no such one. */
SIPAUTH_API sipauth_str sipauth_sdp_fingerprint(const sipauth_sdp* sdp, size_t index, size_t which);
/** `hashes` is the policy, such as "sha-512,sha-256". `*matched` is 0 after an error. `reason` may
 * be NULL, and gets the name of a sipauth::media::PeerReason. */
SIPAUTH_API sipauth_code sipauth_sdp_match(const sipauth_sdp* sdp, size_t index,
                                           sipauth_str certificate, sipauth_str hashes,
                                           int* matched, const char** reason, sipauth_error* error);
SIPAUTH_API void sipauth_sdp_free(sipauth_sdp* sdp);

/** The lines of our media description: an answer to that of `offer` at `index`, or if `offer` is
 * NULL an offer. */
SIPAUTH_API sipauth_code sipauth_media_write(const sipauth_media* ours,
                                             const sipauth_str* certificates, size_t count,
                                             const sipauth_sdp* offer, size_t index,
                                             sipauth_string** out, sipauth_error* error);

typedef enum sipauth_opener {
  SIPAUTH_OFFERER_CONNECTS,
  SIPAUTH_ANSWERER_CONNECTS,
  SIPAUTH_NOBODY_CONNECTS
} sipauth_opener;
SIPAUTH_API sipauth_code sipauth_sdp_who_connects(const sipauth_sdp* offer,
                                                  const sipauth_sdp* answer, size_t index,
                                                  sipauth_opener* opener, sipauth_error* error);

/* ---- TLS and DTLS ---- */

/** As sipauth::media::ExpectedPeer. */
typedef struct sipauth_peer {
  size_t struct_size;
  const sipauth_sdp* sdp;
  size_t index;
  int unprotected; /**< The certificate must also name the connection address, or `uri`. */
  sipauth_str uri;
} sipauth_peer;

/** As sipauth::media::BindingOptions. */
typedef struct sipauth_binding_options {
  size_t struct_size;
  const sipauth_credential* credential;
  const sipauth_peer* const* peers;
  size_t peer_count;
  sipauth_str hashes;
  sipauth_str srtp_profiles; /**< Such as "SRTP_AEAD_AES_128_GCM,SRTP_AES128_CM_SHA1_80". */
} sipauth_binding_options;

typedef enum sipauth_binding_state {
  SIPAUTH_BINDING_PENDING,
  SIPAUTH_BINDING_VERIFIED,
  SIPAUTH_BINDING_FAILED
} sipauth_binding_state;

struct ssl_st;
typedef struct sipauth_binding sipauth_binding;
SIPAUTH_API sipauth_code sipauth_binding_new(struct ssl_st* connection,
                                             const sipauth_binding_options* options,
                                             sipauth_binding** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_binding_expect(sipauth_binding* binding,
                                                const sipauth_peer* const* peers, size_t count,
                                                sipauth_error* error);
/** Its place among the peers, or -1 unless verified. */
SIPAUTH_API ptrdiff_t sipauth_binding_matched_peer(const sipauth_binding* binding);
/** The connection's role, with which to answer every later offer. */
SIPAUTH_API sipauth_setup sipauth_binding_setup(const sipauth_binding* binding);
SIPAUTH_API sipauth_binding_state sipauth_binding_get_state(const sipauth_binding* binding);
SIPAUTH_API const char* sipauth_binding_reason(const sipauth_binding* binding);
/** In DER. It fails unless the connection is verified. */
SIPAUTH_API sipauth_code sipauth_binding_peer_certificate(const sipauth_binding* binding,
                                                          sipauth_string** out,
                                                          sipauth_error* error);

/** Each direction has its key and then its salt. The bytes belong to the binding, which wipes them.
 */
typedef struct sipauth_srtp_keys {
  size_t struct_size;
  int profile; /**< Its registered number. */
  const uint8_t* sending;
  const uint8_t* receiving;
  size_t key_size;
  size_t salt_size;
} sipauth_srtp_keys;
/** It fails unless the connection is verified. */
SIPAUTH_API sipauth_code sipauth_binding_srtp_keys(sipauth_binding* binding,
                                                   sipauth_srtp_keys* keys, sipauth_error* error);
SIPAUTH_API void sipauth_binding_free(sipauth_binding* binding);

/* ---- Signed identity ---- */

/** As sipauth::media::SignerOptions. */
typedef struct sipauth_signer_options {
  size_t struct_size;
  const sipauth_credential* credential;
  sipauth_str info;
  uint32_t freshness_s;
} sipauth_signer_options;

/** Of a sipauth_request, signing and verifying read only the headers and the body. */
typedef struct sipauth_signer sipauth_signer;
SIPAUTH_API sipauth_code sipauth_signer_new(const sipauth_signer_options* options,
                                            sipauth_signer** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_signer_sign(const sipauth_signer* signer,
                                             const sipauth_request* request, int compact,
                                             sipauth_headers** out, sipauth_error* error);
SIPAUTH_API void sipauth_signer_free(sipauth_signer* signer);

/** As sipauth::media::Pin. */
typedef struct sipauth_pin {
  sipauth_str uri;
  sipauth_str certificate;
} sipauth_pin;

/** As sipauth::media::VerifierOptions. */
typedef struct sipauth_verifier_options {
  size_t struct_size;
  const sipauth_pin* pinned;
  size_t pin_count;
  sipauth_str authorities; /**< Any number, one after the other. */
  sipauth_str first_use_file;
  /** Returns the certificates, or nothing. They stay yours, and must last until this thread calls
   * it again or sipauth_verifier_verify returns. */
  sipauth_str (*fetch)(void* context, sipauth_str info);
  void* context;
  int accept_anonymous;
  int identity_optional;
  uint32_t freshness_s;
} sipauth_verifier_options;

typedef struct sipauth_verifier sipauth_verifier;
SIPAUTH_API sipauth_code sipauth_verifier_new(const sipauth_verifier_options* options,
                                              sipauth_verifier** out, sipauth_error* error);
SIPAUTH_API void sipauth_verifier_free(sipauth_verifier* verifier);

/** As sipauth::media::IdentityVerdict. A refused request is no error. */
typedef struct sipauth_identity sipauth_identity;
SIPAUTH_API sipauth_code sipauth_verifier_verify(const sipauth_verifier* verifier,
                                                 const sipauth_request* request,
                                                 sipauth_identity** out, sipauth_error* error);
SIPAUTH_API int sipauth_identity_status(const sipauth_identity* verdict);
SIPAUTH_API const char* sipauth_identity_reason(const sipauth_identity* verdict);
SIPAUTH_API sipauth_str sipauth_identity_message(const sipauth_identity* verdict);
/** The SDP whose fingerprints were signed, which has no media if the request had no SDP. Unless
 * verified it is NULL, and the trust, the origin and the destination are empty. */
SIPAUTH_API const sipauth_sdp* sipauth_identity_sdp(const sipauth_identity* verdict);
SIPAUTH_API const char* sipauth_identity_trust(const sipauth_identity* verdict);
SIPAUTH_API sipauth_str sipauth_identity_origin(const sipauth_identity* verdict);
SIPAUTH_API sipauth_str sipauth_identity_destination(const sipauth_identity* verdict);
/** In DER: the signer's if verified, or the new one if the reason is "changed_credential". */
SIPAUTH_API sipauth_str sipauth_identity_certificate(const sipauth_identity* verdict);
/** With the reason "changed_credential": the party, for SIPAUTH_CACHE_REPLACE. */
SIPAUTH_API sipauth_str sipauth_identity_changed_party(const sipauth_identity* verdict);
SIPAUTH_API int sipauth_identity_signed_by_domain(const sipauth_identity* verdict);
SIPAUTH_API const char* sipauth_identity_phrase(int status);
SIPAUTH_API void sipauth_identity_free(sipauth_identity* verdict);

/* ---- Connected identity ---- */

/** As sipauth::media::CallOptions. */
typedef struct sipauth_call_options {
  size_t struct_size;
  const sipauth_str* local;
  size_t local_count;
  sipauth_str peer;
  int callee;
  int opportunistic;
} sipauth_call_options;

typedef enum sipauth_call_action {
  SIPAUTH_CALL_PROCEED,
  SIPAUTH_CALL_REJECT,
  SIPAUTH_CALL_SEND_UPDATE,
  SIPAUTH_CALL_RETRY_FULL,
  SIPAUTH_CALL_HANG_UP
} sipauth_call_action;
typedef enum sipauth_call_state {
  SIPAUTH_CALL_PENDING,
  SIPAUTH_CALL_SIGNED_BOTH_WAYS,
  SIPAUTH_CALL_CONFIDENTIAL,
  SIPAUTH_CALL_UNPROTECTED,
  SIPAUTH_CALL_FAILED
} sipauth_call_state;

typedef enum sipauth_signed_method {
  SIPAUTH_SIGNED_INVITE,
  SIPAUTH_SIGNED_UPDATE
} sipauth_signed_method;

typedef struct sipauth_call sipauth_call;
SIPAUTH_API sipauth_code sipauth_call_new(const sipauth_call_options* options, sipauth_call** out,
                                          sipauth_error* error);
/** As sipauth::media::Call::fork: for a response with another To tag. */
SIPAUTH_API sipauth_code sipauth_call_fork(const sipauth_call* call, sipauth_call** out,
                                           sipauth_error* error);
SIPAUTH_API sipauth_call_state sipauth_call_get_state(const sipauth_call* call);
SIPAUTH_API int sipauth_call_may_send_media(const sipauth_call* call);
/** As sipauth::media::Call::peer: a verdict of your own to free. While there is no such peer, its
 * reason is "no_identity". */
SIPAUTH_API sipauth_code sipauth_call_peer(const sipauth_call* call, sipauth_identity** out,
                                           sipauth_error* error);
SIPAUTH_API void sipauth_call_free(sipauth_call* call);

/** As sipauth::media::Call::offer and answer: our whole SDP, with its connection lines set. */
SIPAUTH_API sipauth_code sipauth_call_offer(const sipauth_call* call, sipauth_str sdp,
                                            sipauth_string** out, sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_call_answer(const sipauth_call* call, sipauth_str sdp,
                                             sipauth_string** out, sipauth_error* error);

/** As sipauth::media::CallMessage. */
typedef struct sipauth_call_message {
  size_t struct_size;
  sipauth_str method;
  int status;
  const sipauth_header* headers;
  size_t header_count;
  sipauth_str body;
} sipauth_call_message;

typedef enum sipauth_signature {
  SIPAUTH_SIGNATURE_NONE,
  SIPAUTH_SIGNATURE_FULL,
  SIPAUTH_SIGNATURE_COMPACT
} sipauth_signature;

typedef enum sipauth_connection_event {
  SIPAUTH_CONNECTION_CONSENT_LOST,
  SIPAUTH_CONNECTION_CONSENT_REGAINED,
  SIPAUTH_CONNECTION_CLOSED,
  SIPAUTH_CONNECTION_FAILED
} sipauth_connection_event;

typedef enum sipauth_connection_action {
  SIPAUTH_CONNECTION_KEEP,
  SIPAUTH_CONNECTION_OPEN,
  SIPAUTH_CONNECTION_OPEN_PLAIN,
  SIPAUTH_CONNECTION_CLOSE
} sipauth_connection_action;

/** As sipauth::media::ConnectionStep. */
typedef struct sipauth_connection_step {
  sipauth_connection_action action;
  unsigned id;
  const size_t* streams;
  size_t stream_count;
  sipauth_setup role;
  const sipauth_peer* peer; /**< The fingerprints, as sipauth_binding_options takes them. */
  int may_send;
} sipauth_connection_step;

typedef enum sipauth_media_action {
  SIPAUTH_MEDIA_PROCEED,
  SIPAUTH_MEDIA_REJECT,
  SIPAUTH_MEDIA_SEND_UPDATE,
  SIPAUTH_MEDIA_RETRY_FULL,
  SIPAUTH_MEDIA_HANG_UP,
  SIPAUTH_MEDIA_RECONNECT
} sipauth_media_action;

/** As sipauth::media::MediaStep. It belongs to the call, and lasts until the call's next event,
 * so read all that you need of it before you send what it asks for. Later releases may add members
 * to it and to its connections. */
typedef struct sipauth_media_step {
  sipauth_media_action action;
  int status;
  const char* phrase;
  const sipauth_connection_step* const* connections;
  size_t connection_count;
  int32_t timer_ms; /**< -1 if the timer stays as it is. */
  int hold_2xx;
  const sipauth_identity* verdict; /**< Or NULL. */
} sipauth_media_step;

/* After an error, `*step` says to hang up. */
SIPAUTH_API sipauth_code sipauth_call_on_sent(sipauth_call* call,
                                              const sipauth_call_message* message,
                                              sipauth_signature signature,
                                              const sipauth_media_step** step,
                                              sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_call_on_received(sipauth_call* call,
                                                  const sipauth_call_message* message,
                                                  const sipauth_verifier* verifier,
                                                  const sipauth_media_step** step,
                                                  sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_call_on_connected(sipauth_call* call, unsigned id,
                                                   sipauth_str certificate,
                                                   const sipauth_media_step** step,
                                                   sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_call_on_connection(sipauth_call* call, unsigned id,
                                                    sipauth_connection_event event,
                                                    const sipauth_media_step** step,
                                                    sipauth_error* error);
SIPAUTH_API sipauth_code sipauth_call_on_timer(sipauth_call* call, const sipauth_media_step** step,
                                               sipauth_error* error);

/* The signature events, which are an alternative to those above. See sipauth::media::Call. */
SIPAUTH_API void sipauth_call_on_signed_request_sent(sipauth_call* call,
                                                     sipauth_signed_method method, int compact);
SIPAUTH_API sipauth_call_action sipauth_call_on_response(sipauth_call* call,
                                                         sipauth_signed_method method, int status);
/** `*status` and `*phrase` are what to reject with: 500 if memory runs out. Either may be NULL. */
SIPAUTH_API sipauth_call_action sipauth_call_on_request(sipauth_call* call,
                                                        const sipauth_identity* verdict,
                                                        int* status, const char** phrase);
SIPAUTH_API sipauth_call_action sipauth_call_on_dialog_open(sipauth_call* call);
SIPAUTH_API sipauth_call_action sipauth_call_on_media(sipauth_call* call,
                                                      sipauth_binding_state state);
SIPAUTH_API sipauth_call_action sipauth_call_on_consent_lost(sipauth_call* call);
/** Stops waiting for signatures, and applies the policy to a call that is pending. */
SIPAUTH_API sipauth_call_action sipauth_call_on_timeout(sipauth_call* call);

#ifdef __cplusplus
}
#endif

#endif
