#include <algorithm>

#include "base/type_info.hpp"
#include "redis/store.hpp"
#include "sipauth/redis.hpp"

namespace sipauth {

struct RedisPipeline::State {
  std::unique_ptr<detail::redis::Recorder> recorder;
};

RedisPipeline::RedisPipeline(std::unique_ptr<State> state) noexcept : state_(std::move(state)) {}
RedisPipeline::RedisPipeline(RedisPipeline&& other) noexcept = default;
RedisPipeline& RedisPipeline::operator=(RedisPipeline&& other) noexcept = default;
RedisPipeline::~RedisPipeline() = default;

Result<RedisPipeline> RedisPipeline::create(ReplayStore& store) {
  auto* ours = detail::downcast<detail::redis::Store>(store);
  if (ours == nullptr) return Error{Errc::invalid_argument, "a pipeline needs a Redis store"};
  auto recorder = ours->take_recorder();
  if (!recorder) return recorder.error();
  (*recorder)->keep_watch();
  return RedisPipeline(std::make_unique<State>(State{std::move(*recorder)}));
}

int RedisPipeline::descriptor() const noexcept { return state_->recorder->poller().descriptor(); }

std::optional<std::chrono::milliseconds> RedisPipeline::time_left() const noexcept {
  const auto deadline = state_->recorder->deadline();
  if (!deadline) return std::nullopt;
  const auto now = std::chrono::steady_clock::now();
  return std::chrono::ceil<std::chrono::milliseconds>(std::max(*deadline, now) - now);
}

void RedisPipeline::submit(std::span<const NonceUse> uses, Done done) {
  state_->recorder->submit(uses, std::move(done));
}

void RedisPipeline::poll() { state_->recorder->poll(detail::redis::Instant()); }

}  // namespace sipauth
