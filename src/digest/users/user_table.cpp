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

LineIndex::Key name_key(std::string_view realm, std::string_view name) {
  return static_cast<LineIndex::Key>(stirred(mixed(realm) * 31 + mixed(name)));
}

LineIndex::Key userhash_key(std::string_view hex) {
  return static_cast<LineIndex::Key>(mixed(hex));
}

LineIndex::Key userhash_key(const Record& user, Hash hash) {
  return userhash_key(compute_userhash(hash, user.name(), user.realm()).hex());
}

}  // namespace

std::optional<UserTable::Line> UserTable::line_of(std::string_view realm,
                                                  std::string_view name) const {
  return by_name_.find(name_key(realm, name), [&](Line line) {
    records_[line].prefetch();
    return same_bytes(records_[line].name(), name) && same_bytes(records_[line].realm(), realm);
  });
}

const Record* UserTable::find(std::string_view realm, std::string_view name) const {
  const auto line = line_of(realm, name);
  return line ? &records_[*line] : nullptr;
}

[[gnu::noinline]] const Record* UserTable::find_hashed(std::string_view realm, Hash hash,
                                                       std::string_view userhash) const {
  const auto found = by_userhash_.find(userhash_key(userhash), [&](Line line) {
    const Record& user = records_[line];
    return user.realm() == realm && compute_userhash(hash, user.name(), realm).matches(userhash);
  });
  return found ? &records_[*found] : nullptr;
}

void UserTable::set(Record user) {
  if (const auto known = line_of(user.realm(), user.name())) {
    records_[*known] = std::move(user);
    return;
  }
  by_userhash_.make_room(all_hashes().size());
  const auto line = static_cast<Line>(records_.size());
  append(std::move(user));
  for (const Hash hash : all_hashes()) by_userhash_.add(userhash_key(records_[line], hash), line);
}

bool UserTable::remove(std::string_view realm, std::string_view name) {
  if (2 * gaps_ > records_.size()) close_gaps();
  const auto line = line_of(realm, name);
  if (!line) return false;
  const Record user = std::exchange(records_[*line], {});
  ++gaps_;
  by_name_.remove(name_key(realm, name), *line);
  for (const Hash hash : all_hashes()) by_userhash_.remove(userhash_key(user, hash), *line);
  return true;
}

void UserTable::close_gaps() {
  std::vector<Line> numbers;
  numbers.reserve(records_.size());
  Line kept = 0;
  for (const Record& record : records_) numbers.push_back(record ? kept++ : kept);
  std::erase_if(records_, [](const Record& record) { return !record; });
  by_name_.renumber(numbers);
  by_userhash_.renumber(numbers);
  gaps_ = 0;
}

void UserTable::append(Record record) {
  by_name_.make_room(1);
  const auto line = static_cast<Line>(records_.size());
  const Record& added = records_.emplace_back(std::move(record));
  if (added.is_user()) by_name_.add(name_key(added.realm(), added.name()), line);
}

void UserTable::index_hashed_names() {
  by_userhash_.make_room(all_hashes().size() * size());
  // In batches, so that the processor waits for many slots of the index at once.
  std::array<std::pair<LineIndex::Key, Line>, 256> batch;
  for (const Hash hash : all_hashes()) {
    for (Line line = 0; line < records_.size();) {
      std::size_t count = 0;
      for (; count < batch.size() && line < records_.size(); ++line) {
        if (records_[line].is_user()) batch[count++] = {userhash_key(records_[line], hash), line};
      }
      for (const auto& [key, user] : std::span(batch).first(count)) by_userhash_.add(key, user);
    }
  }
}

}  // namespace sipauth::detail
