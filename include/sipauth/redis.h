/** @file
 * The C99 interface of libsipauth-redis. The rules at the top of sipauth.h apply, and redis.hpp
 * describes the behaviour in full.
 */
#ifndef SIPAUTH_REDIS_H
#define SIPAUTH_REDIS_H

#include "sipauth/sipauth.h"

#ifdef __cplusplus
extern "C" {
#endif

/** As sipauth::RedisStoreOptions. */
typedef struct sipauth_redis_options {
  size_t struct_size;   /**< The size of this struct. */
  sipauth_str url;      /**< Where Redis is. */
  sipauth_str password; /**< In place of one in the URL, unless its data is NULL. */
  /** Told why Redis cannot be used, or what should be put right. The text ends in NUL, and lasts
   * for the call, which comes from the thread that found out. It may be NULL. */
  void (*on_problem)(void* context, const char* problem);
  void* context;       /**< For `on_problem`. It must outlive the store's servers and pipelines. */
  uint64_t timeout_ms; /**< At most a minute, and by default a second. */
} sipauth_redis_options;

/** As sipauth_store_redis, with all the options. */
SIPAUTH_API sipauth_code sipauth_store_redis_with(const sipauth_redis_options* options,
                                                  sipauth_store** out, sipauth_error* error);

/** Asks a Redis store for one event loop, without blocking, as sipauth::RedisPipeline. */
typedef struct sipauth_pipeline sipauth_pipeline;
/** Fails for any other kind of store. A forked worker makes its own. */
SIPAUTH_API sipauth_code sipauth_pipeline_new(const sipauth_store* store, sipauth_pipeline** out,
                                              sipauth_error* error);
/** Call sipauth_pipeline_poll when this is readable. It never changes. Do not read or close it. */
SIPAUTH_API int sipauth_pipeline_descriptor(const sipauth_pipeline* pipeline);
/** Also call it after this long, or -1 for never, as poll(2) takes it. Ask before every wait. */
SIPAUTH_API int sipauth_pipeline_time_left_ms(const sipauth_pipeline* pipeline);

/** Gets what to pass to sipauth_server_finish_recording. The answers last for this call. */
typedef void (*sipauth_pipeline_done)(void* context, const sipauth_answers* answers);
/** For a verdict of SIPAUTH_RECORD_NEEDED. Unless this fails, a later sipauth_pipeline_poll calls
 * `done` once, within the time-out. `done` may submit again, but not free the pipeline. */
SIPAUTH_API sipauth_code sipauth_pipeline_submit(sipauth_pipeline* pipeline,
                                                 const sipauth_verdict* verdict,
                                                 sipauth_pipeline_done done, void* context,
                                                 sipauth_error* error);
/** Sends, receives, and makes the calls that are due. Trouble with Redis is no error here. */
SIPAUTH_API sipauth_code sipauth_pipeline_poll(sipauth_pipeline* pipeline, sipauth_error* error);
/** The calls that are still outstanding are never made. */
SIPAUTH_API void sipauth_pipeline_free(sipauth_pipeline* pipeline);

#ifdef __cplusplus
}
#endif

#endif
