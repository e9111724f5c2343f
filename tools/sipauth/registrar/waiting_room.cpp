#include "registrar/waiting_room.hpp"

#ifdef SIPAUTH_WITH_REDIS
#include <algorithm>

#include "sipauth/redis.hpp"
#endif

namespace sipauth::tool {

#ifdef SIPAUTH_WITH_REDIS
namespace {

class RedisWaitingRoom final : public WaitingRoom {
 public:
  RedisWaitingRoom(RedisPipeline pipeline, EventLoop& loop)
      : pipeline_(std::move(pipeline)), loop_(loop) {
    loop_.watch(pipeline_.descriptor(), [this] { pipeline_.poll(); });
  }
  ~RedisWaitingRoom() override { loop_.forget(pipeline_.descriptor()); }

  void enter(std::span<const NonceUse> uses, std::size_t size, Done done) override {
    // Anyone can send an expired nonce, so those never get all the room.
    if (held_ + size > (uses.front().expired ? most_held / 2 : most_held)) {
      full_.give("too many requests are waiting for Redis: refused one");
      return done({});
    }
    pipeline_.submit(uses, [this, size, then = std::move(done)](std::span<const Recorded> answers) {
      held_ -= size;
      then(answers);
    });
    held_ += size;
  }

  std::chrono::milliseconds attend(std::chrono::milliseconds longest) override {
    // All that one turn of the loop has submitted goes out together.
    try {
      if (pipeline_.time_left() == std::chrono::milliseconds(0)) pipeline_.poll();
    } catch (const std::exception& error) {
      // As in the event loop, one request's failure must not end the server.
      failed_.give(error.what());
    }
    return std::min(pipeline_.time_left().value_or(longest), longest);
  }

 private:
  static constexpr std::size_t most_held = std::size_t{16} << 20U;

  RedisPipeline pipeline_;
  EventLoop& loop_;
  std::size_t held_ = 0;
  Warning full_;
  Warning failed_;
};

}  // namespace
#endif

std::unique_ptr<WaitingRoom> WaitingRoom::for_store([[maybe_unused]] ReplayStore& store,
                                                    [[maybe_unused]] EventLoop& loop) {
#ifdef SIPAUTH_WITH_REDIS
  if (auto pipeline = RedisPipeline::create(store))
    return std::make_unique<RedisWaitingRoom>(std::move(*pipeline), loop);
#endif
  return nullptr;
}

}  // namespace sipauth::tool
