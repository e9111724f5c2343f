#include "sipauth/user_store.hpp"

#include "base/ascii.hpp"

namespace sipauth {

UserRecord::UserRecord(Status status) noexcept : status_(status) {}

template <typename Secrets>
UserRecord::UserRecord(const Secrets& secrets, std::string_view username) noexcept
    : secrets_(secrets), status_(Status::found) {
  if (username.empty()) return;
  // A name cut short, here or in a C string, could be someone else's.
  if (username.size() > limits::username || detail::is_unsafe(username)) {
    status_ = Status::unavailable;
    secrets_ = Ha1Set();
  } else {
    name_size_ = static_cast<std::uint16_t>(username.copy(name_.data(), name_.size()));
  }
}

UserRecord UserRecord::found(const Ha1Set& secrets, std::string_view username) noexcept {
  return {secrets, username};
}

UserRecord UserRecord::found(const Ha1& secret, std::string_view username) noexcept {
  return {secret, username};
}

UserRecord UserRecord::unknown() noexcept { return UserRecord(Status::unknown); }

UserRecord UserRecord::unavailable() noexcept { return UserRecord(Status::unavailable); }

UserStore::~UserStore() = default;

}  // namespace sipauth
