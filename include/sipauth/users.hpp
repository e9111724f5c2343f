#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <string_view>

#include "sipauth/export.h"
#include "sipauth/result.hpp"
#include "sipauth/secret.hpp"
#include "sipauth/user_store.hpp"

namespace sipauth {

/// Users in memory, and the users file that holds them. Many threads may find() at once, as long
/// as none changes the object. One that was moved from may only be assigned to or destroyed.
class SIPAUTH_API Users final : public UserStore {
 public:
  Users();
  Users(Users&& other) noexcept;
  Users& operator=(Users&& other) noexcept;
  ~Users() override;

  /// Reads the text of a users file or of an Apache htdigest file. An error gives the bad line.
  static Result<Users> parse(std::string_view text);
  static Result<Users> load(const std::filesystem::path& path);

  /// Loads the file, or nothing if it is missing, calls `edit`, and if that succeeds replaces the
  /// file atomically with mode 0600. Writers take turns, so none loses another's change; `edit`
  /// runs again if another writer creates the file first. Comments and order are kept.
  static Result<void> update(const std::filesystem::path& path,
                             const std::function<Result<void>(Users&)>& edit);

  /// Adds a user, or replaces all of a user's HA1s.
  Result<void> set(std::string_view realm, std::string_view username, const Ha1Set& secrets);
  /// False if there was no such user.
  bool remove(std::string_view realm, std::string_view username);

  [[nodiscard]] std::size_t size() const noexcept;

  /// Allocates nothing. Gives all of the user's HA1s, and resolves hashed names.
  [[nodiscard]] UserRecord find(const UserQuery& query) const override;

 private:
  struct Table;
  std::unique_ptr<Table> table_;
};

}  // namespace sipauth
