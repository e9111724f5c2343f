#include "digest/users/user_table.hpp"

#include <array>
#include <utility>

#include "base/bytes.hpp"
#include "sipauth/response.hpp"

namespace sipauth::detail {
namespace {

std::uint64_t stirred(std::uint64_t word) {
  word *= 0x9e3779b97f4a7c15;
  return word ^ word >> 32U;
}

// Inline, as the calls of std::hash held the look-up back.
std::uint64_t mixed(std::string_view text) {
  std::uint64_t hash = text.size();
  if (text.size() < 8) {
    for (const char c : text) hash = hash << 8U | static_cast<unsigned char>(c);
    return stirred(hash);
  }
  for (std::size_t at = 0; at + 8 < text.size(); at += 8)
    hash = stirred(hash ^ load<std::uint64_t>(&text[at]));
  return stirred(hash ^ load<std::uint64_t>(&text[text.size() - 8]));
}

IndexKey name_key(std::string_view realm, std::string_view name) {
  return static_cast<IndexKey>(stirred(mixed(realm) * 31 + mixed(name)));
}

IndexKey userhash_key(std::string_view hex) { return static_cast<IndexKey>(mixed(hex)); }

IndexKey userhash_key(const Record& user, Hash hash) {
  return userhash_key(compute_userhash(hash, user.name(), user.realm()).hex());
}

}  // namespace

const UserTable::NameSlot* UserTable::slot_of(std::string_view realm, std::string_view name) const {
  return by_name_.find(name_key(realm, name), [&](const NameSlot& slot) {
    slot.user->prefetch();
    return same_bytes(slot.user->name(), name) && same_bytes(slot.user->realm(), realm);
  });
}

const Record* UserTable::find(std::string_view realm, std::string_view name) const {
  const NameSlot* slot = slot_of(realm, name);
  return slot != nullptr ? slot->user : nullptr;
}

[[gnu::noinline]] const Record* UserTable::find_hashed(std::string_view realm, Hash hash,
                                                       std::string_view userhash) const {
  const auto* found = by_userhash_.find(userhash_key(userhash), [&](const UserhashSlot& slot) {
    const Record& user = *records_[slot.line];
    return user.realm() == realm && compute_userhash(hash, user.name(), realm).matches(userhash);
  });
  return found != nullptr ? records_[found->line].get() : nullptr;
}

void UserTable::set(Record::Owner user) {
  if (const NameSlot* known = slot_of(user->realm(), user->name())) {
    const NameSlot slot{known->key, known->line, user.get()};
    by_name_.remove(slot.key, slot.line);
    by_name_.add(slot);
    records_[slot.line] = std::move(user);
    return;
  }
  by_userhash_.make_room(all_hashes().size());
  const auto line = static_cast<Line>(records_.size());
  append(std::move(user));
  for (const Hash hash : all_hashes())
    by_userhash_.add({userhash_key(*records_[line], hash), line});
}

bool UserTable::remove(std::string_view realm, std::string_view name) {
  if (2 * gaps_ > records_.size()) close_gaps();
  const NameSlot* slot = slot_of(realm, name);
  if (slot == nullptr) return false;
  const Line line = slot->line;
  const Record::Owner user = std::move(records_[line]);
  ++gaps_;
  by_name_.remove(slot->key, line);
  for (const Hash hash : all_hashes()) by_userhash_.remove(userhash_key(*user, hash), line);
  return true;
}

void UserTable::close_gaps() {
  std::vector<Line> numbers;
  numbers.reserve(records_.size());
  Line kept = 0;
  for (const Record::Owner& record : records_) numbers.push_back(record ? kept++ : kept);
  std::erase(records_, nullptr);
  by_name_.renumber(numbers);
  by_userhash_.renumber(numbers);
  gaps_ = 0;
}

void UserTable::append(Record::Owner record) {
  by_name_.make_room(1);
  const auto line = static_cast<Line>(records_.size());
  const Record& added = *records_.emplace_back(std::move(record));
  if (added.is_user()) by_name_.add({name_key(added.realm(), added.name()), line, &added});
}

void UserTable::finish_indexes() {
  by_name_.shrink_to_fit();
  by_userhash_.make_room(all_hashes().size() * size());
  // In batches, so that the processor waits for many slots of the index at once.
  std::array<UserhashSlot, 256> batch;
  for (const Hash hash : all_hashes()) {
    for (Line line = 0; line < records_.size();) {
      std::size_t count = 0;
      for (; count < batch.size() && line < records_.size(); ++line) {
        if (records_[line]->is_user()) batch[count++] = {userhash_key(*records_[line], hash), line};
      }
      for (const UserhashSlot& slot : std::span(batch).first(count)) by_userhash_.add(slot);
    }
  }
}

}  // namespace sipauth::detail
