#include "redis/store.hpp"

#include "sipauth/redis.hpp"

namespace sipauth::detail::redis {

Store::~Store() { drop_idle(); }

Ticket Store::issue() noexcept { return context_->lanes.issue(); }

bool Store::is_current(const Ticket& ticket) const noexcept {
  return context_->lanes.is_current(ticket);
}

Recorded Store::record(const NonceUse& use) noexcept try {
  auto recorder = take_recorder();
  if (!recorder) {
    context_->reporter.failure(recorder.error(), std::chrono::steady_clock::now());
    return Recorded::unavailable;
  }
  const Instant start = std::chrono::steady_clock::now();
  const Recorded recorded = (*recorder)->record(use);
  // The idle recorders' connections are likely dead too, and each would cost a time-out.
  if (std::chrono::steady_clock::now() - start >= context_->timeout) drop_idle();
  give_back(std::move(*recorder));
  return recorded;
} catch (const std::exception&) {
  return Recorded::unavailable;
}

Result<std::unique_ptr<Recorder>> Store::take_recorder() {
  for (auto& slot : idle_) {
    std::unique_ptr<Recorder> recorder(slot.exchange(nullptr));
    if (recorder && recorder->poller().is_ours()) return recorder;
  }
  return Recorder::create(context_);
}

void Store::give_back(std::unique_ptr<Recorder> recorder) noexcept {
  for (auto& slot : idle_) {
    recorder.reset(slot.exchange(recorder.release()));
    if (!recorder) return;
  }
}

void Store::drop_idle() noexcept {
  for (auto& slot : idle_) delete slot.exchange(nullptr);
}

}  // namespace sipauth::detail::redis

namespace sipauth {

Result<std::shared_ptr<ReplayStore>> make_redis_store(const RedisStoreOptions& options) {
  namespace redis = detail::redis;
  if (options.timeout.count() <= 0 || options.timeout > std::chrono::minutes(1))
    return Error{Errc::invalid_argument, "the Redis time-out must be from 1 ms to a minute"};
  auto url = redis::Url::parse(options.url, options.password);
  if (!url) return url.error();
  std::optional<redis::TlsContext> tls;
  if (const auto& settings = url->tls) {
    auto loaded = redis::TlsContext::load(*settings);
    if (!loaded) return loaded.error();
    tls = std::move(*loaded);
  }
  auto book = redis::AddressBook::create();
  if (!book) return book.error();
  auto lanes = redis::Lanes::create(url->topology, options.timeout);
  if (!lanes) return lanes.error();
  const auto context = std::make_shared<redis::Context>(
      std::move(*url), std::move(tls), std::move(*book), std::move(*lanes), options);

  auto store = std::make_shared<redis::Store>(context);
  auto recorder = store->take_recorder();
  if (!recorder) return recorder.error();
  if (const auto fetched = (*recorder)->fetch_generations(); !fetched) {
    if (fetched.error().code != Errc::unavailable) return fetched.error();
    const redis::Instant now = std::chrono::steady_clock::now();
    context->reporter.failure(fetched.error(), now);
    // Redis is often only moments behind us in starting.
    context->lanes.end_rests(now);
  }
  store->give_back(std::move(*recorder));
  return {std::move(store)};
}

}  // namespace sipauth
