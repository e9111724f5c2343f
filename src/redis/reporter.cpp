#include "redis/reporter.hpp"

#include <string>

namespace sipauth::detail::redis {

void Reporter::failure(const Error& error, Instant now) {
  // The message ends in its cause. Every shard of a cluster may fail for the same one.
  const std::size_t hash = std::hash<std::string_view>()(
      std::string_view(error.message).substr(error.message.find(": ") + 1));
  const bool is_repeat = hash == last_hash_;
  // A Redis on the edge of the time-out fails and recovers many times a second.
  if (is_repeat && now < no_repeat_until_.load()) return;
  if (in_outage_.exchange(true) && (is_repeat || error.code == Errc::unavailable)) return;
  last_hash_ = hash;
  no_repeat_until_ = now + std::chrono::seconds(10);
  if (on_problem_) on_problem_(error.message);
}

void Reporter::concern(Concern concern, std::string_view text, Instant now) {
  std::atomic<Instant>& quiet_until = quiet_until_.at(static_cast<std::size_t>(concern));
  Instant until = quiet_until;
  if (now < until || !quiet_until.compare_exchange_strong(until, now + std::chrono::hours(1)))
    return;
  if (on_problem_) on_problem_(text);
}

}  // namespace sipauth::detail::redis
