#include "registrar/store.hpp"

#include <cstdlib>

#include "base/text.hpp"
#include "cli/command.hpp"
#include "registrar/log.hpp"

#ifdef SIPAUTH_WITH_REDIS
#include "sipauth/redis.hpp"
#endif

namespace sipauth::tool {

std::shared_ptr<ReplayStore> open_store(const std::string& where, std::size_t capacity,
                                        [[maybe_unused]] std::chrono::milliseconds timeout) {
  if (where == "memory") return must(make_memory_store({.capacity = capacity}));
  if (where.starts_with("file:"))
    return must(make_file_store(where.substr(5), {.capacity = capacity}));
  if (!where.starts_with("redis"))
    throw Trouble("--replay takes memory, file:PATH or a URL such as redis://HOST:PORT");
#ifdef SIPAUTH_WITH_REDIS
  RedisStoreOptions options{
      .url = where, .timeout = timeout, .on_problem = [](std::string_view problem) {
        log("sipauth: " + detail::printable(problem));
      }};
  const char* password = std::getenv("SIPAUTH_REDIS_PASSWORD");
  if (password != nullptr && *password != 0) options.password = Password(password);
  return must(make_redis_store(options));
#else
  throw Trouble("this sipauth was built without Redis");
#endif
}

}  // namespace sipauth::tool
