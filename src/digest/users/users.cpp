#include "sipauth/users.hpp"

#include <list>
#include <unordered_map>
#include <variant>

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "digest/users/line.hpp"
#include "digest/users/name_index.hpp"
#include "os/file.hpp"
#include "sipauth/response.hpp"

namespace sipauth {
namespace {

using detail::User;

constexpr std::string_view format = "sipauth-users";
constexpr std::size_t max_users_file = std::size_t{512} << 20U;

std::size_t userhash_key(std::string_view hex) { return std::hash<std::string_view>()(hex); }

std::size_t userhash_key(const User& user, Hash hash) {
  return userhash_key(compute_userhash(hash, user.name, user.realm).hex());
}

}  // namespace

struct Users::Table {
  // A comment may be a user who was switched off, HA1s and all.
  using Comment = detail::WipedText;
  using Line = std::variant<User, Comment>;

  std::list<Line> lines;
  detail::NameIndex by_name;
  std::unordered_map<const User*, std::list<Line>::iterator> line_of;
  std::unordered_multimap<std::size_t, const User*> by_userhash;

  // A run of them shares one node, since a node is as large as a user.
  void add_comment(std::string_view line) {
    if (auto* run = lines.empty() ? nullptr : std::get_if<Comment>(&lines.back())) {
      run->push_back('\n');
      run->append(line);
    } else {
      lines.emplace_back(Comment(line));
    }
  }

  [[nodiscard, gnu::noinline]] const User* hashed_as(const UserQuery& query) const {
    for (auto [at, end] = by_userhash.equal_range(userhash_key(query.username)); at != end; ++at) {
      const User& user = *at->second;
      if (user.realm == query.realm &&
          compute_userhash(query.hash, user.name, user.realm).matches(query.username)) {
        return &user;
      }
    }
    return nullptr;
  }

  [[nodiscard]] detail::WipedText to_text() const {
    detail::WipedText text("#sipauth-users 1\n");
    for (const Line& line : lines) {
      if (const auto* user = std::get_if<User>(&line)) {
        append_user_line(text, *user);
      } else {
        text.append(std::get<Comment>(line).view());
      }
      text.push_back('\n');
    }
    return text;
  }
};

Users::Users() : table_(std::make_unique<Table>()) {}
Users::Users(Users&&) noexcept = default;
Users& Users::operator=(Users&&) noexcept = default;
Users::~Users() = default;

std::size_t Users::size() const noexcept { return table_->by_name.size(); }

[[gnu::flatten]] UserRecord Users::find(const UserQuery& query) const {
  const User* user =
      query.hashed ? table_->hashed_as(query) : table_->by_name.find(query.realm, query.username);
  if (user == nullptr) return UserRecord::unknown();
  const std::string_view name = query.hashed ? user->name : std::string_view();
  const Ha1* only = query.wants_others ? nullptr : user->secrets.find(query.hash);
  return only != nullptr ? UserRecord::found(*only, name) : UserRecord::found(user->secrets, name);
}

Result<void> Users::set(std::string_view realm, std::string_view username, const Ha1Set& secrets) {
  if (username.empty() || realm.empty()) {
    return Error{Errc::invalid_argument, "the user name or the realm is empty"};
  }
  if (username.size() > limits::username) {
    return Error{Errc::too_large, "the user name is longer than 512 bytes"};
  }
  if (detail::is_unsafe(username) || detail::is_unsafe(realm)) {
    return Error{Errc::unsafe_value, "the user name or the realm holds CR, LF or NUL"};
  }
  if (secrets.empty()) return Error{Errc::invalid_argument, "the user has no HA1"};

  if (User* known = table_->by_name.find(realm, username)) {
    known->secrets = secrets;
    return {};
  }
  const auto line = table_->lines.emplace(table_->lines.end(),
                                          User{std::string(username), std::string(realm), secrets});
  User& user = std::get<User>(*line);
  table_->by_name.add(user);
  table_->line_of.emplace(&user, line);
  for (const Hash hash : all_hashes()) table_->by_userhash.emplace(userhash_key(user, hash), &user);
  return {};
}

bool Users::remove(std::string_view realm, std::string_view username) {
  const User* found = table_->by_name.find(realm, username);
  if (found == nullptr) return false;
  const User& user = *found;
  table_->by_name.remove(user);
  for (const Hash hash : all_hashes()) {
    auto [at, end] = table_->by_userhash.equal_range(userhash_key(user, hash));
    while (at != end) at = at->second == &user ? table_->by_userhash.erase(at) : std::next(at);
  }
  table_->lines.erase(table_->line_of.extract(found).mapped());
  return true;
}

Result<Users> Users::parse(std::string_view text) {
  if (text.size() > max_users_file)
    return Error{Errc::too_large, "a users file is at most 512 MiB"};
  const auto decoded = detail::decode_text(text);
  if (!decoded) return decoded.error();

  Users users;
  for (detail::Lines lines(decoded->view()); lines.next();) {
    const std::string_view line = lines.line();
    if (auto version = detail::check_version(lines, format, "1"); !version) return version.error();
    if (detail::stated_version(line, format)) continue;
    if (line.empty() || line.starts_with('#')) {
      users.table_->add_comment(line);
      continue;
    }
    const auto user = detail::parse_user_line(line);
    if (!user) return lines.error(user.error().code, user.error().message);
    if (users.table_->by_name.find(user->realm, user->name) != nullptr) {
      return lines.error(Errc::repeated_parameter,
                         "this user and realm are on an earlier line too");
    }
    if (const auto added = users.set(user->realm, user->name, user->secrets); !added) {
      return lines.error(added.error().code, added.error().message);
    }
  }
  return users;
}

Result<Users> Users::load(const std::filesystem::path& path) {
  const auto text = detail::read_file(path, max_users_file);
  if (!text) return text.error();
  return detail::naming_file(path, parse(text->view()));
}

Result<void> Users::update(const std::filesystem::path& path,
                           const std::function<Result<void>(Users&)>& edit) {
  return detail::update_file(path, max_users_file, [&](auto old) -> Result<detail::WipedText> {
    auto users = parse(old.value_or(""));
    if (!users) return users.error();
    if (const auto edited = edit(*users); !edited) return edited.error();
    return users->table_->to_text();
  });
}

}  // namespace sipauth
