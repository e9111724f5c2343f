#include "sipauth/users.hpp"

#include "digest/users/file_reader.hpp"
#include "digest/users/line.hpp"
#include "digest/users/user_table.hpp"
#include "os/file.hpp"

namespace sipauth {
namespace {

using detail::max_users_file;
using detail::Record;

detail::WipedText users_file_text(const detail::UserTable& users) {
  detail::WipedText text("#sipauth-users 1\n");
  for (const Record::Owner& record : users.records()) {
    if (!record) continue;
    if (record->is_user()) {
      append_user_line(
          text, {std::string(record->name()), std::string(record->realm()), record->secrets()});
      text.push_back('\n');
    } else {
      text.append(record->comment());
    }
  }
  return text;
}

}  // namespace

struct Users::Table : detail::UserTable {};

Users::Users() : table_(std::make_unique<Table>()) {}
Users::Users(Users&&) noexcept = default;
Users& Users::operator=(Users&&) noexcept = default;
Users::~Users() = default;

std::size_t Users::size() const noexcept { return table_->size(); }

[[gnu::flatten]] UserRecord Users::find(const UserQuery& query) const {
  const Record* user = query.hashed ? table_->find_hashed(query.realm, query.hash, query.username)
                                    : table_->find(query.realm, query.username);
  if (user == nullptr) return UserRecord::unknown();
  const std::string_view name = query.hashed ? user->name() : std::string_view();
  return !query.wants_others && user->has(query.hash)
             ? UserRecord::found(user->ha1(query.hash), name)
             : UserRecord::found(user->secrets(), name);
}

Result<void> Users::set(std::string_view realm, std::string_view username, const Ha1Set& secrets) {
  if (auto checked = detail::check_user(realm, username, secrets); !checked) return checked;
  table_->set(Record::of_user(realm, username, secrets));
  return {};
}

bool Users::remove(std::string_view realm, std::string_view username) {
  return table_->remove(realm, username);
}

Result<Users> Users::parse(std::string_view text) {
  if (text.size() > max_users_file)
    return Error{Errc::too_large, "a users file is at most 512 MiB"};
  Users users;
  detail::UsersFileReader reader(*users.table_);
  for (std::size_t at = 0; at < text.size(); at += detail::piece_size) {
    if (const auto read = reader.read(text.substr(at, detail::piece_size)); !read)
      return read.error();
  }
  if (const auto finished = reader.finish(); !finished) return finished.error();
  return users;
}

Result<Users> Users::load(const std::filesystem::path& path) {
  Users users;
  detail::UsersFileReader reader(*users.table_);
  auto read = detail::read_pieces(path, max_users_file, [&](std::string_view piece) {
    return detail::naming_file(path, reader.read(piece));
  });
  if (read) read = detail::naming_file(path, reader.finish());
  if (!read) return read.error();
  return users;
}

Result<void> Users::update(const std::filesystem::path& path,
                           const std::function<Result<void>(Users&)>& edit) {
  return detail::update_file(path, max_users_file, [&](auto old) -> Result<detail::WipedText> {
    auto users = parse(old.value_or(""));
    if (!users) return users.error();
    if (const auto edited = edit(*users); !edited) return edited.error();
    return users_file_text(*users->table_);
  });
}

}  // namespace sipauth
