#include "digest/aka/vector_table.hpp"

#include "digest/hash/hash.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::detail {
namespace {

Digest hash_of_holder(const VectorTable::Holder& holder) {
  return sha256({sha256({holder.username}).hex(), holder.binding});
}

}  // namespace

bool VectorTable::add(const AkaVector& vector, const Holder& holder, Time now, Time expires) {
  Entry entry{vector, hash_of_holder(holder), expires};
  const std::lock_guard lock(mutex_);
  if (entries_.contains(vector.challenge.rand)) return false;
  for (; !order_.empty(); order_.pop_front()) {
    // It is missing if memory ran out as it was added.
    const auto oldest = entries_.find(order_.front());
    if (oldest == entries_.end()) continue;
    if (order_.size() < capacity_ && now < oldest->second.expires + retransmission_window) break;
    entries_.erase(oldest);
  }
  order_.push_back(vector.challenge.rand);
  entries_.emplace(vector.challenge.rand, std::move(entry));
  return true;
}

bool VectorTable::has(const AkaChallenge& challenge) const {
  const std::lock_guard lock(mutex_);
  return entries_.contains(challenge.rand);
}

VectorTable::Answer VectorTable::take(const AkaChallenge& challenge, const Holder& holder,
                                      const Digest& request, Time now) {
  const Digest asker = hash_of_holder(holder);
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(challenge.rand);
  if (found == entries_.end()) return {Taken::unknown};
  Entry& entry = found->second;
  if (entry.vector.challenge != challenge) return {Taken::unknown};
  if (!entry.holder.matches(asker.hex())) return {Taken::other_holder};

  if (entry.taken_at) {
    const bool is_repeat =
        entry.taken_by.matches(request.hex()) && now - *entry.taken_at <= retransmission_window;
    return is_repeat ? Answer{Taken::retransmission, entry.vector.secrets} : Answer{Taken::used};
  }
  if (now >= entry.expires) return {Taken::expired};
  entry.taken_at = now;
  entry.taken_by = request;
  return {Taken::first_use, entry.vector.secrets};
}

}  // namespace sipauth::detail
