#include "phone.hpp"

#include <utility>

namespace sipauth::sofia {
namespace {

constexpr std::size_t most_learnt_realms = 256;

std::string entry_for(const Challenge& challenge, const Account& account) {
  return challenge.realm + " as " + account.username;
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
  if (hash_of(challenge) != Hash::md5 && sha2_realms_.size() < most_learnt_realms) {
    sha2_realms_.insert(entry_for(challenge, account));
  }
}

bool Phone::is_downgrade(const Challenge& challenge, const std::optional<Account>& account) const {
  const std::scoped_lock lock(mutex_);
  if (hash_of(challenge) != Hash::md5) return false;
  return sha2_realms_.contains(challenge.realm) ||
         (account && sha2_realms_.contains(entry_for(challenge, *account)));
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
