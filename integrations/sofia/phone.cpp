#include "phone.hpp"

#include <algorithm>
#include <utility>

namespace sipauth::sofia {
namespace {

constexpr std::size_t most_entries = 256;
constexpr const char* as_user = " as ";

std::string entry_for(const Challenge& challenge, const Account& account) {
  return challenge.realm + as_user + account.username;
}

// The entries that narrow a realm to some of its users.
auto users_of(const std::string& realm, const Phone::Realms& entries) {
  const std::string prefix = realm + as_user;
  const auto first = entries.lower_bound(prefix);
  return std::pair(first, std::find_if(first, entries.end(), [&](const std::string& entry) {
                     return !entry.starts_with(prefix);
                   }));
}

}  // namespace

Phone& Phone::instance() {
  // Never destroyed, since Sofia's thread may still run while the program exits.
  static Phone& phone = *new Phone();
  return phone;
}

Phone::Settings Phone::settings() const {
  const std::scoped_lock lock(mutex_);
  return settings_;
}

void Phone::set_settings(Settings settings) {
  const std::scoped_lock lock(mutex_);
  settings_ = std::move(settings);
}

// When the memory is full, new realms stay out: otherwise a peer could flush it by making some up.
void Phone::learn(const Challenge& challenge, const Account& account) {
  const std::scoped_lock lock(mutex_);
  const std::string& realm = challenge.realm;
  // Such a realm could pass for another's user.
  if (hash_of(challenge) == Hash::md5 || realm.find(as_user) != std::string::npos) return;
  const auto [first, last] = users_of(realm, sha2_realms_);
  if (!sha2_realms_.contains(realm)) {
    // They were left behind when the program took the realm off the list.
    sha2_realms_.erase(first, last);
  } else if (first == last) {
    return;
  }
  for (const std::string& entry : {realm, entry_for(challenge, account)}) {
    if (sha2_realms_.size() < most_entries) sha2_realms_.insert(entry);
  }
}

bool Phone::is_downgrade(const Challenge& challenge, const std::optional<Account>& account) const {
  const std::scoped_lock lock(mutex_);
  if (hash_of(challenge) != Hash::md5 || !sha2_realms_.contains(challenge.realm)) return false;
  const auto [first, last] = users_of(challenge.realm, sha2_realms_);
  return first == last || (account && sha2_realms_.contains(entry_for(challenge, *account)));
}

Phone::Realms Phone::sha2_realms() const {
  const std::scoped_lock lock(mutex_);
  return sha2_realms_;
}

void Phone::set_sha2_realms(Realms realms) {
  const std::scoped_lock lock(mutex_);
  sha2_realms_ = std::move(realms);
}

}  // namespace sipauth::sofia
