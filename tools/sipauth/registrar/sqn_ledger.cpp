#include "registrar/sqn_ledger.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <vector>

#include "sims/sim_file.hpp"

namespace sipauth::tool {
namespace {

constexpr std::uint64_t first_block = 1024;
constexpr std::uint64_t largest_block = 65536;

}  // namespace

SqnLedger::SqnLedger(std::string path, std::string realm)
    : path_(std::move(path)), realm_(std::move(realm)) {
  // A failure shows again with the first challenge.
  (void)reconcile();
}

SqnLedger::Stamp SqnLedger::stamp() const {
  struct stat status {};
  if (stat(path_.c_str(), &status) != 0) return {};
  return {status.st_ino, status.st_size,
          std::chrono::seconds(status.st_ctim.tv_sec) +
              std::chrono::nanoseconds(status.st_ctim.tv_nsec)};
}

SqnLedger::Counter* SqnLedger::find(const std::string& user) {
  const auto found = counters_.find(user);
  if (found == counters_.end() || !found->second.written) return nullptr;
  return &found->second;
}

// Or a file that cannot be written, or two registrars that follow each other, would cost a pass
// over the file for each request.
bool SqnLedger::may_write_early() {
  constexpr std::chrono::seconds each(5);
  constexpr int in_a_row = 8;
  const auto now = std::chrono::steady_clock::now();
  const auto until = std::max(early_writes_paid_until_, now) + each;
  if (until > now + in_a_row * each) return false;
  early_writes_paid_until_ = until;
  return true;
}

Result<void> SqnLedger::reserve(std::uint64_t block) {
  std::vector<std::pair<Counter*, Counter>> changes;
  auto saved = save_sqns(path_, [&](const SimRecord& stored) -> std::optional<Sqn> {
    if (stored.realm != realm_) return std::nullopt;
    Counter& counter = counters_[stored.user];
    Counter next = counter;
    // Another registrar has taken the numbers up to there, or someone has edited the line.
    if (stored.sqn != counter.written) next.used = std::max(counter.used, stored.sqn);
    next.reserved = std::min(next.used + block * sqn_step, largest_sqn);
    next.written = next.reserved;
    changes.emplace_back(&counter, next);
    return next.written;
  });
  if (!saved) {
    failure_ = saved.error();
    return saved;
  }
  for (auto& [user, counter] : counters_) counter.written.reset();
  for (const auto& [counter, next] : changes) *counter = next;
  failure_.reset();
  block_ = left_ = block;
  stamp_ = stamp();
  whole_size_ = stamp_.size;
  return {};
}

// An editor or a shell empties the file and then fills it, without our lock. If we replaced it in
// between, the rest of the keys would go into a file that no longer has a name.
Result<void> SqnLedger::reserve_unless_cut_short(std::uint64_t block) {
  constexpr std::chrono::seconds time_to_finish(10);
  const Stamp file = stamp();
  const auto age = std::chrono::system_clock::now().time_since_epoch() - file.changed;
  if (file.size < whole_size_ && std::chrono::abs(age) < time_to_finish)
    return Error{Errc::unavailable, path_ + " has just shrunk; send SIGHUP when the edit is done"};
  return reserve(block);
}

bool SqnLedger::is_whole_with_other_sqns() const {
  const auto file = SimFile::load(path_);
  if (!file) return false;
  bool differs = false;
  for (const auto& [user, counter] : counters_) {
    if (!counter.written) continue;
    const SimRecord* stored = file->find(user, realm_);
    if (stored == nullptr) return false;
    differs = differs || stored->sqn != counter.written;
  }
  return differs;
}

// Our block is still ours, but the phones may have had higher numbers from another registrar, or an
// edit may have brought old ones back. Any other edit may be unfinished, and is left alone.
Result<void> SqnLedger::follow_file() {
  const Stamp file = stamp();
  if (file == stamp_ || !may_write_early()) return {};
  stamp_ = file;
  const bool is_gone = file == Stamp();
  return is_gone || is_whole_with_other_sqns() ? reserve(first_block) : Result<void>();
}

Result<void> SqnLedger::prepare(const std::string& user) {
  if (failure_) return may_write_early() ? reserve_unless_cut_short(first_block) : *failure_;
  if (left_ == 0)
    return reserve_unless_cut_short(std::clamp(block_ * 8, first_block, largest_block));
  // Only a resynchronisation, which takes the SIM's key, gets a counter out of its block.
  const Counter* counter = find(user);
  if (counter != nullptr && counter->used + sqn_step > counter->reserved &&
      counter->used + sqn_step <= largest_sqn)
    return reserve_unless_cut_short(first_block);
  return follow_file();
}

Result<std::optional<Sqn>> SqnLedger::next(const std::string& user) {
  if (const auto prepared = prepare(user); !prepared) return prepared.error();
  --left_;
  Counter* counter = find(user);
  if (counter == nullptr || counter->used + sqn_step > counter->reserved)
    return std::optional<Sqn>();
  counter->used += sqn_step;
  return std::optional(counter->used);
}

void SqnLedger::note_retry(const std::string& user, const AkaRand& rand) {
  if (Counter* counter = find(user)) counter->retry = {rand, counter->used};
}

// TS 33.102 §6.3.5: the counter stays if the SIM would accept its next number. A card with a
// smaller range shows that by refusing the retry too.
bool SqnLedger::resynchronize(const std::string& user, const AkaRand& rand, Sqn at_sim) {
  Counter* counter = find(user);
  if (counter == nullptr) return false;
  if (at_sim <= counter->used) {
    const auto& retry = counter->retry;
    const bool refused_retry = retry && retry->first == rand && at_sim < retry->second;
    if (!refused_retry && card_accepts(counter->used + sqn_step, at_sim)) return false;
    counter->reserved = at_sim;
  }
  counter->used = at_sim;
  return true;
}

// Before the first challenge we only remember the file's SQNs, unless an edit has lowered one.
Result<void> SqnLedger::reconcile_unused() {
  const auto file = SimFile::load(path_);
  if (!file) return file.error();
  bool was_lowered = false;
  for (const SimRecord& stored : file->of_realm(realm_)) {
    Sqn& used = counters_[stored.user].used;
    was_lowered = was_lowered || stored.sqn < used;
    used = std::max(used, stored.sqn);
  }
  return was_lowered ? reserve(0) : Result<void>();
}

Result<void> SqnLedger::reconcile() {
  whole_size_ = stamp().size;
  if (block_ == 0 && !failure_) return reconcile_unused();
  return reserve(first_block);
}

Result<void> SqnLedger::close() { return block_ == 0 ? reconcile_unused() : reserve(0); }

}  // namespace sipauth::tool
