#include "redis/recorder.hpp"

#include <algorithm>
#include <new>
#include <string>

#include "os/clock.hpp"

namespace sipauth::detail::redis {
namespace {

using std::chrono::steady_clock;

constexpr std::size_t most_uses_in_flight = 16384;
// Anyone can have an expired nonce looked up, so those never get all the room.
constexpr std::size_t most_looks_in_flight = most_uses_in_flight / 2;
// Past this, the script for plain keys starts to call the nonces of a slow node stale.
constexpr std::chrono::seconds notable_clock_difference{30};

}  // namespace

Result<std::unique_ptr<Recorder>> Recorder::create(std::shared_ptr<Context> context) {
  auto poller = Poller::create();
  if (!poller) return poller.error();
  return std::make_unique<Recorder>(std::move(context), std::move(*poller));
}

Recorder::Recorder(std::shared_ptr<Context> context, Poller poller)
    : context_(std::move(context)), router_(*context_, std::move(poller)) {}

std::optional<Instant> Recorder::deadline() const noexcept {
  if (!finished_.empty()) return Instant();
  const auto due = router_.deadline();
  return fetches_in_flight_ != 0 ? due : earlier(due, next_check_);
}

void Recorder::keep_watch() noexcept {
  keeps_watch_ = true;
  next_check_ = Instant();
}

// A batch counts itself as unfinished until all its jobs have been started.
Recorder::Batches::iterator Recorder::new_batch(std::size_t size, Done done) {
  return open_.insert(open_.end(),
                      {std::vector(size, Recorded::unavailable), std::move(done), 1, std::nullopt});
}

void Recorder::count_off(Batches::iterator batch) {
  if (--batch->unfinished == 0) finished_.splice(finished_.end(), open_, batch);
}

bool Recorder::is_resting(Lane lane, Instant now) const {
  const auto end = context_->lanes.rest_end(lane);
  return end && now < *end;
}

void Recorder::submit(std::span<const NonceUse> uses, Done done) {
  const auto batch = new_batch(uses.size(), std::move(done));
  const Instant now = steady_clock::now();
  try {
    for (std::size_t place = 0; place < uses.size(); ++place) start(batch, place, uses[place], now);
    count_off(batch);
  } catch (const std::bad_alloc&) {
    abandon_all();
  }
}

void Recorder::start(Batches::iterator batch, std::size_t place, const NonceUse& use, Instant now) {
  const auto lane = context_->lanes.lane_of(use.ticket);
  // Without a tag there is nothing to look up.
  if (!lane || (use.expired && !use.tag)) {
    batch->answers[place] = Recorded::forgotten;
    return;
  }
  if (is_resting(*lane, now)) {
    if (keeps_watch_ && !next_check_) next_check_ = now;
    return;
  }
  if (uses_in_flight_ >= (use.expired ? most_looks_in_flight : most_uses_in_flight)) {
    return context_->reporter.concern(
        Concern::queue_full, "Redis cannot keep up: too many requests are waiting for it", now);
  }
  router_.add({use, *lane, now + context_->timeout, batch, place});
  ++batch->unfinished;
  ++uses_in_flight_;
}

void Recorder::start_fetch(Batches::iterator batch, Lane lane, Instant deadline) {
  // The script answers with this time if it may read no other.
  router_.add({{.now = detail::now({}), .expired = true}, lane, deadline, batch});
  ++batch->unfinished;
  ++fetches_in_flight_;
}

// Or challenges would carry an old generation, and keep away from a shard that is back.
void Recorder::check_failed_lanes(Instant now) {
  next_check_.reset();
  const auto batch = new_batch(0, {});
  for (const Lane lane : context_->lanes.all()) {
    const auto end = context_->lanes.rest_end(lane);
    if (!end) continue;
    if (now < *end) {
      next_check_ = earlier(end, next_check_);
    } else {
      start_fetch(batch, lane, now + context_->timeout);
    }
  }
  count_off(batch);
}

void Recorder::poll(Instant until) {
  advance(finished_.empty() ? until : Instant());
  // What a callback submits is left for the next call. One that throws leaves the others due.
  for (std::size_t count = finished_.size(); count > 0 && !finished_.empty(); --count) {
    const Batch batch = std::move(finished_.front());
    finished_.pop_front();
    if (batch.failure) context_->reporter.failure(*batch.failure, steady_clock::now());
    if (batch.done) batch.done(batch.answers);
  }
}

void Recorder::advance(Instant until) try {
  if (const Instant now = steady_clock::now();
      next_check_ && *next_check_ <= now && fetches_in_flight_ == 0) {
    check_failed_lanes(now);
  }
  for (const auto& [job, answer] : router_.turn(until)) {
    const Instant now = steady_clock::now();
    --(job.place ? uses_in_flight_ : fetches_in_flight_);
    if (answer) {
      on_answer(job, *answer, now);
    } else {
      keep_gravest(job.batch->failure, answer.error());
      if (keeps_watch_) next_check_ = now;
    }
    count_off(job.batch);
  }
} catch (const std::bad_alloc&) {
  abandon_all();
}

// Commands and jobs may be out of step, so no reply can be trusted.
void Recorder::abandon_all() noexcept {
  router_.reset();
  finished_.splice(finished_.end(), open_);
  uses_in_flight_ = 0;
  fetches_in_flight_ = 0;
}

void Recorder::on_answer(const Job& job, const ScriptAnswer& answer, Instant now) {
  Lanes& lanes = context_->lanes;
  const bool is_news = lanes.note_answer(job.lane, answer.generation, answer.stamp, answer.time);
  if (answer.found_loss) lanes.note_loss(job.use.ticket, now);
  warn(job, answer, now);
  if (!job.place) return;

  // The tag may be from our own lost attempt, on which nobody has acted.
  const bool is_own_echo =
      job.may_have_run && !job.use.expired && answer.recorded == Recorded::retransmission;
  job.batch->answers[*job.place] = is_own_echo ? Recorded::replay : answer.recorded;
  // Only a write shows that Redis is well: a full one still answers reads.
  if (answer.recorded == Recorded::first_use && context_->reporter.in_outage() &&
      !lanes.any_failed_lately(now)) {
    context_->reporter.end_outage();
  }
  // A fail-over changes many lanes at once. The batch waits for them all, so that the phone's next
  // nonce is not stale too.
  if (!is_news || fetches_in_flight_ != 0) return;
  for (const Lane lane : lanes.all()) {
    if (lane != job.lane && !is_resting(lane, now)) start_fetch(job.batch, lane, job.deadline);
  }
}

void Recorder::warn(const Job& job, const ScriptAnswer& answer, Instant now) {
  Reporter& reporter = context_->reporter;
  if (answer.time_barred) {
    reporter.concern(Concern::time_barred,
                     "Redis does not let this account run TIME, by which its records expire: "
                     "add +time to its ACL",
                     now);
  }
  if (answer.found_loss) {
    reporter.concern(Concern::records_lost,
                     "Redis has lost records, so their nonces are stale; unless it has restarted "
                     "or failed over, see whether it evicts keys for lack of memory",
                     now);
  }
  const auto lead = std::chrono::round<std::chrono::seconds>(answer.time - job.use.now);
  if (!answer.goes_by_clock || std::chrono::abs(lead) <= notable_clock_difference) return;
  reporter.concern(
      Concern::clocks_differ,
      "Redis's clock is " + std::to_string(std::chrono::abs(lead).count()) +
          (lead.count() > 0 ? " s ahead of this node's, so nonces go stale early, and all of them "
                              "at once if that is more than their life and the allowed skew"
                            : " s behind this node's, so it keeps records that much longer"),
      now);
}

Recorded Recorder::record(const NonceUse& use) {
  std::optional<Recorded> recorded;
  submit({&use, 1}, [&](std::span<const Recorded> answers) { recorded = answers[0]; });
  while (!recorded) poll(steady_clock::now() + context_->timeout);
  return *recorded;
}

Result<void> Recorder::fetch_generations() {
  const auto batch = new_batch(0, {});
  const Instant deadline = steady_clock::now() + context_->timeout;
  for (const Lane lane : context_->lanes.all()) start_fetch(batch, lane, deadline);
  count_off(batch);
  while (!open_.empty()) advance(deadline);
  const std::optional<Error> failure = std::move(batch->failure);
  finished_.erase(batch);
  return failure ? *failure : Result<void>();
}

}  // namespace sipauth::detail::redis
