#pragma once

#include <cstddef>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <span>

#include "redis/router.hpp"

namespace sipauth::detail::redis {

/// Records uses for one thread at a time, without blocking, and keeps the store's knowledge of
/// generations and outages up to date. Both the pipeline and the blocking store run on it.
class Recorder {
 public:
  using Done = std::function<void(std::span<const Recorded>)>;

  static Result<std::unique_ptr<Recorder>> create(std::shared_ptr<Context> context);
  Recorder(std::shared_ptr<Context> context, Poller poller);

  [[nodiscard]] const Poller& poller() const noexcept { return router_.poller(); }
  [[nodiscard]] std::optional<Instant> deadline() const noexcept;
  /// From now on it asks by itself whether a lane that has failed is back.
  void keep_watch() noexcept;

  /// `done` is called by a later poll(), within the time-out.
  void submit(std::span<const NonceUse> uses, Done done);
  /// Does what is due, after waiting for it until `until` at most.
  void poll(Instant until);

  /// Waits for the answer.
  Recorded record(const NonceUse& use);
  /// Waits for the generation of every lane. A failure is returned, and not reported.
  Result<void> fetch_generations();

 private:
  using Batches = std::list<Batch>;

  Batches::iterator new_batch(std::size_t size, Done done);
  void start(Batches::iterator batch, std::size_t place, const NonceUse& use, Instant now);
  void start_fetch(Batches::iterator batch, Lane lane, Instant deadline);
  [[nodiscard]] bool is_resting(Lane lane, Instant now) const;
  void check_failed_lanes(Instant now);
  void advance(Instant until);
  void on_answer(const Job& job, const ScriptAnswer& answer, Instant now);
  void warn(const Job& job, const ScriptAnswer& answer, Instant now);
  void count_off(Batches::iterator batch);
  void abandon_all() noexcept;

  std::shared_ptr<Context> context_;
  Batches open_;
  /// Their `done` is still to be called.
  Batches finished_;
  Router router_;
  std::size_t uses_in_flight_ = 0;
  std::size_t fetches_in_flight_ = 0;
  bool keeps_watch_ = false;
  std::optional<Instant> next_check_;
};

}  // namespace sipauth::detail::redis
