#include "redis/address_book.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <new>
#include <string>

#include "os/shared_mutex.hpp"

namespace sipauth::detail::redis {

bool SocketName::operator==(const SocketName& other) const noexcept {
  return size == other.size && std::memcmp(&bytes, &other.bytes, size) == 0;
}

struct AddressBook::Entry {
  /// Address::text() and a NUL. A host name has at most 253 characters.
  std::array<char, 264> address{};
  std::array<SocketName, 8> names{};
  std::size_t name_count = 0;
  SocketName last_tried{};
};

struct AddressBook::Shared {
  SharedMutex mutex;
  /// Names come and go in a cluster that lives long, so a new entry takes the oldest one's place.
  std::array<Entry, 128> entries{};
  std::size_t entries_made = 0;
};

Result<std::shared_ptr<AddressBook>> AddressBook::create() {
  auto memory = Mapping::create(sizeof(Shared));
  if (!memory) return memory.error();
  return std::make_shared<AddressBook>(std::move(*memory));
}

AddressBook::AddressBook(Mapping memory)
    : memory_(std::move(memory)), shared_(new (memory_.bytes().data()) Shared) {}

template <typename Use>
void AddressBook::with_entry(const Address& address, Use use) {
  const std::string text = address.text();
  if (text.size() >= sizeof(Entry::address)) return;
  const auto taken = shared_->mutex.lock(std::chrono::milliseconds(20));
  if (taken == SharedMutex::Taken::no) return;
  auto& entries = shared_->entries;
  if (taken == SharedMutex::Taken::from_the_dead) {
    entries.fill({});
    shared_->mutex.mark_repaired();
  }
  auto* entry = std::find_if(entries.begin(), entries.end(),
                             [&](const Entry& known) { return text == known.address.data(); });
  if (entry == entries.end()) {
    entry = &entries[shared_->entries_made++ % entries.size()];
    *entry = {};
    text.copy(entry->address.data(), text.size());
  }
  use(*entry);
  shared_->mutex.unlock();
}

SocketNames AddressBook::names(const Address& address) {
  Entry copy;
  with_entry(address, [&](const Entry& entry) { copy = entry; });
  return {copy.names.data(), copy.names.data() + copy.name_count};
}

void AddressBook::note_names(const Address& address, const SocketNames& names) {
  with_entry(address, [&](Entry& entry) {
    entry.name_count = std::min(names.size(), entry.names.size());
    std::copy_n(names.begin(), entry.name_count, entry.names.begin());
  });
}

void AddressBook::resume(const Address& address, SocketNames& names) {
  with_entry(address, [&](const Entry& entry) {
    std::rotate(names.begin(), std::ranges::find(names, entry.last_tried), names.end());
  });
}

void AddressBook::note_tried(const Address& address, const SocketName& name) {
  with_entry(address, [&](Entry& entry) { entry.last_tried = name; });
}

}  // namespace sipauth::detail::redis
