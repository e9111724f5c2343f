#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "sipauth/export.h"
#include "sipauth/replay.hpp"
#include "sipauth/result.hpp"
#include "sipauth/secret.hpp"

// In libsipauth-redis.
namespace sipauth {

/// For make_redis_store().
struct RedisStoreOptions {
  /// One of these. Each takes `[USER]:PASSWORD@` after the `//`, and options after a `?`. For TLS,
  /// write `rediss` for `redis`, and give any of the options `ca`, `cert`, `key` and `name`.
  ///
  ///     redis://HOST[:PORT][/DATABASE]
  ///     redis+unix://PATH
  ///     redis+sentinel://HOST[:PORT],HOST[:PORT]/NAME[/DATABASE]
  ///     redis+cluster://HOST[:PORT],HOST[:PORT]
  std::string url{};
  /// In place of one in the URL.
  std::optional<Password> password{};
  /// For each record, with any connecting that it needs. At most a minute.
  std::chrono::milliseconds timeout{1000};
  /// Told why Redis cannot be used, once for each outage, and of settings that should be put
  /// right. It is called from the thread that found out, and must not throw.
  std::function<void(std::string_view problem)> on_problem{};
};

/// A store that nodes share, at one round trip for each request with a right digest. Threads and
/// forked processes may share it. Fails for what will not pass by itself, such as a wrong password
/// or certificate, or a missing permission. If Redis is merely down, full or failing over,
/// now or later, the store is unavailable until it is back.
SIPAUTH_API Result<std::shared_ptr<ReplayStore>> make_redis_store(const RedisStoreOptions& options);

/// Asks a Redis store without blocking, for Server::begin_verify_async. Many requests share one
/// connection to each server. It belongs to one event loop: each thread or forked worker makes its
/// own. When it is destroyed, the calls that are still outstanding are never made.
class SIPAUTH_API RedisPipeline {
 public:
  /// Gets one answer for each use, in their order.
  using Done = std::function<void(std::span<const Recorded> answers)>;

  /// Fails unless the store is from make_redis_store(). The pipeline may outlive it.
  static Result<RedisPipeline> create(ReplayStore& store);

  /// A pipeline that was moved from can only be assigned to or destroyed.
  RedisPipeline(RedisPipeline&& other) noexcept;
  /// Destroys the pipeline that this one was.
  RedisPipeline& operator=(RedisPipeline&& other) noexcept;
  ~RedisPipeline();

  /// Call poll() whenever this is readable. It never changes. Do not read or close it.
  [[nodiscard]] int descriptor() const noexcept;
  /// Also call poll() after this long, which may be 0. Ask again before every wait.
  [[nodiscard]] std::optional<std::chrono::milliseconds> time_left() const noexcept;

  /// Queues the uses, such as Verdict::uses(). A later poll() calls `done` once, within the
  /// store's time-out. The answer is Recorded::unavailable if Redis is down or late, or if 16,384
  /// uses are waiting already. `done` may submit again, but must not destroy the pipeline.
  void submit(std::span<const NonceUse> uses, Done done);
  /// Sends, receives, and makes the calls that are due. An exception from one passes through, and
  /// leaves the others for the next poll().
  void poll();

 private:
  struct State;
  explicit RedisPipeline(std::unique_ptr<State> state) noexcept;

  std::unique_ptr<State> state_;
};

}  // namespace sipauth
