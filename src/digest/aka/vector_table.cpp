#include "digest/aka/vector_table.hpp"

#include "digest/hash/hash.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::detail {
namespace {

Digest hash_of_holder(const VectorTable::Holder& holder) {
  return sha256({sha256({holder.username}).hex(), holder.binding});
}

}  // namespace

std::optional<VectorTable::Entries::iterator> VectorTable::pop_due(std::deque<AkaRand>& order,
                                                                   std::size_t keep, Time now) {
  for (; !order.empty(); order.pop_front()) {
    // It is missing if memory ran out as it was added.
    const auto oldest = entries_.find(order.front());
    if (oldest == entries_.end()) continue;
    if (order.size() <= keep && now < oldest->second.expires + retransmission_window) break;
    order.pop_front();
    return oldest;
  }
  return std::nullopt;
}

void VectorTable::erase(Entries::iterator entry) {
  wipes_.erase({entry->second.wipe_at, entry->first});
  entries_.erase(entry);
}

void VectorTable::make_room(Kind kind, Time now) {
  while (const auto due = pop_due(shown_, capacity_ - 1, now)) {
    if ((*due)->second.kind == Kind::real) {
      (*due)->second.is_hidden = true;
    } else {
      erase(*due);
    }
  }
  const std::size_t keep = kind == Kind::real ? capacity_ - 1 : capacity_;
  while (const auto due = pop_due(real_, keep, now)) erase(*due);
}

bool VectorTable::add(const AkaVector& vector, Kind kind, const Holder& holder, Time now,
                      Time expires) {
  const AkaRand& rand = vector.challenge.rand;
  Entry entry{vector.challenge, vector.secrets, hash_of_holder(holder), expires, expires, kind};
  const std::lock_guard lock(mutex_);
  if (entries_.contains(rand)) return false;
  make_room(kind, now);
  shown_.push_back(rand);
  if (kind == Kind::real) real_.push_back(rand);
  wipes_.emplace(expires, rand);
  entries_.emplace(rand, std::move(entry));
  return true;
}

void VectorTable::wipe_expired(Time now) {
  const std::lock_guard lock(mutex_);
  for (; !wipes_.empty() && wipes_.begin()->first <= now; wipes_.erase(wipes_.begin())) {
    const auto found = entries_.find(wipes_.begin()->second);
    if (found != entries_.end()) found->second.secrets.reset();
  }
}

bool VectorTable::has(const AkaChallenge& challenge) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(challenge.rand);
  return found != entries_.end() && !found->second.is_hidden;
}

VectorTable::Answer VectorTable::take(const AkaChallenge& challenge, const Holder& holder,
                                      const Digest& request, Time now) {
  const Digest asker = hash_of_holder(holder);
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(challenge.rand);
  if (found == entries_.end()) return {Taken::unknown};
  Entry& entry = found->second;
  if (entry.challenge != challenge) return {Taken::unknown};
  Answer answer =
      entry.holder.matches(asker.hex()) ? use(entry, request, now) : Answer{Taken::other_holder};
  if (entry.is_hidden && !answer.secrets) return {Taken::unknown};
  answer.is_hidden = entry.is_hidden;
  return answer;
}

VectorTable::Answer VectorTable::use(Entry& entry, const Digest& request, Time now) {
  if (entry.taken_at) {
    const bool is_repeat = entry.secrets && entry.taken_by.matches(request.hex()) &&
                           now - *entry.taken_at <= retransmission_window;
    return is_repeat ? Answer{Taken::retransmission, entry.secrets} : Answer{Taken::used};
  }
  if (now >= entry.expires || !entry.secrets) return {Taken::expired};
  entry.taken_at = now;
  entry.taken_by = request;
  // From here on the secrets serve only a retransmission.
  auto wipe = wipes_.extract({entry.wipe_at, entry.challenge.rand});
  entry.wipe_at = wipe.value().first = now + retransmission_window + Time::duration(1);
  wipes_.insert(std::move(wipe));
  return {Taken::first_use, entry.secrets};
}

}  // namespace sipauth::detail
