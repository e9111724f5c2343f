#include <string>
#include <vector>

#include "digest/c/bridge.hpp"
#include "digest/c/verdict.hpp"
#include "sipauth/redis.h"
#include "sipauth/redis.hpp"

struct sipauth_pipeline {
  sipauth::RedisPipeline pipeline;
};

namespace sipauth::bridge {
namespace {

RedisStoreOptions redis_options_of(const sipauth_redis_options& given) {
  RedisStoreOptions options{.url = std::string(view(given.url))};
  if (given.password.data != nullptr) options.password = Password(view(given.password));
  if (given.timeout_ms != 0) options.timeout = std::chrono::milliseconds(given.timeout_ms);
  if (given.on_problem != nullptr) {
    options.on_problem = [tell = given.on_problem, context = given.context](std::string_view text) {
      tell(context, std::string(text).c_str());
    };
  }
  return options;
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_store_redis_with(const sipauth_redis_options* options,
                                                  sipauth_store** out, sipauth_error* error) {
  return create(out, error,
                [&] { return value_of(make_redis_store(redis_options_of(versioned(options)))); });
}

SIPAUTH_API sipauth_code sipauth_store_redis(sipauth_str url, uint32_t timeout_ms,
                                             sipauth_store** out, sipauth_error* error) {
  const sipauth_redis_options options{sizeof options, url, {}, nullptr, nullptr, timeout_ms};
  return sipauth_store_redis_with(&options, out, error);
}

SIPAUTH_API sipauth_code sipauth_pipeline_new(const sipauth_store* store, sipauth_pipeline** out,
                                              sipauth_error* error) {
  return create(out, error, [&] { return value_of(RedisPipeline::create(*needed(store).store)); });
}

SIPAUTH_API int sipauth_pipeline_descriptor(const sipauth_pipeline* pipeline) {
  return pipeline->pipeline.descriptor();
}

SIPAUTH_API int sipauth_pipeline_time_left_ms(const sipauth_pipeline* pipeline) {
  const auto left = pipeline->pipeline.time_left();
  return left ? static_cast<int>(left->count()) : -1;
}

SIPAUTH_API sipauth_code sipauth_pipeline_submit(sipauth_pipeline* pipeline,
                                                 const sipauth_verdict* verdict,
                                                 sipauth_pipeline_done done, void* context,
                                                 sipauth_error* error) {
  return guarded(error, [&] {
    const auto uses = needed(verdict).verdict.uses();
    if (uses.empty()) bad_argument("the verdict needs nothing recorded");
    if (done == nullptr) bad_argument("a required pointer is NULL");
    needed(pipeline).pipeline.submit(uses, [done, context](std::span<const Recorded> recorded) {
      const sipauth_answers answers{recorded};
      done(context, &answers);
    });
  });
}

SIPAUTH_API sipauth_code sipauth_pipeline_poll(sipauth_pipeline* pipeline, sipauth_error* error) {
  return guarded(error, [&] { needed(pipeline).pipeline.poll(); });
}

SIPAUTH_API void sipauth_pipeline_free(sipauth_pipeline* pipeline) { delete pipeline; }
}
}  // namespace sipauth::bridge
