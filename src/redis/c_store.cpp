#include "digest/c/bridge.hpp"
#include "sipauth/redis.hpp"

sipauth_code sipauth_store_redis(sipauth_str url, uint32_t timeout_ms, sipauth_store** out,
                                 sipauth_error* error) {
  using namespace sipauth;
  return bridge::create(out, error, [&] {
    RedisStoreOptions options{.url = std::string(bridge::view(url))};
    if (timeout_ms != 0) options.timeout = std::chrono::milliseconds(timeout_ms);
    return bridge::value_of(make_redis_store(options));
  });
}
