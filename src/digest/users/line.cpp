#include "digest/users/line.hpp"

#include <algorithm>
#include <utility>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/name_field.hpp"
#include "base/text.hpp"
#include "sipauth/limits.hpp"

namespace sipauth::detail {
namespace {

Error malformed(std::string message) { return {Errc::malformed, std::move(message)}; }

void append_escaped(WipedText& out, std::string_view name) {
  for (std::size_t at = 0; at < name.size();) {
    const char c = name[at];
    const std::size_t length = utf8_length(name.substr(at));
    const bool at_edge = at == 0 || at + 1 == name.size();
    if (length == 0 || is_control(c) || c == ':' || c == '%' ||
        (at_edge && (c == ' ' || c == '#'))) {
      append_percent_escape(out, c);
      ++at;
    } else {
      out.append(name.substr(at, length));
      at += length;
    }
  }
}

Result<Ha1Set> parse_secrets(std::string_view list) {
  Ha1Set secrets;
  while (!list.empty()) {
    std::string_view hex = take_until(list, ',');
    const auto algorithm = parse_algorithm(trim(take_until(hex, '=')));
    if (!algorithm || is_session(*algorithm)) {
      return malformed("an HA1 must follow MD5=, SHA-256= or SHA-512-256=");
    }
    const auto ha1 = Ha1::from_hex(hash_of(*algorithm), trim(hex));
    if (!ha1) return ha1.error();
    if (secrets.find(ha1->hash()) != nullptr) {
      return malformed("there are two HA1s for " + std::string(name(ha1->hash())));
    }
    secrets.add(*ha1);
  }
  return secrets;
}

}  // namespace

Result<void> check_user(std::string_view realm, std::string_view username, const Ha1Set& secrets) {
  if (username.empty() || realm.empty()) {
    return Error{Errc::invalid_argument, "the user name or the realm is empty"};
  }
  if (username.size() > limits::username) {
    return Error{Errc::too_large, "the user name is longer than 512 bytes"};
  }
  if (realm.size() > max_users_file) return Error{Errc::too_large, "the realm fits no users file"};
  if (is_unsafe(username) || is_unsafe(realm)) {
    return Error{Errc::unsafe_value, "the user name or the realm holds CR, LF or NUL"};
  }
  if (secrets.empty()) return Error{Errc::invalid_argument, "the user has no HA1"};
  return {};
}

Result<User> parse_user_line(std::string_view line) {
  const std::size_t first = line.find(':');
  const std::size_t last = line.rfind(':');
  if (first == last) return malformed("expected user:realm:HA1");
  const std::string_view name = line.substr(0, first);
  const std::string_view realm = line.substr(first + 1, last - first - 1);
  const std::string_view list = trim(line.substr(last + 1));

  // Apache escapes nothing, and hashes the names as the bytes that they are.
  if (list.find('=') == npos) {
    const auto ha1 = Ha1::from_hex(Hash::md5, list);
    if (!ha1)
      return malformed("expected 32 hex digits as from htdigest, or a list like SHA-256=hex");
    return User{std::string(name), std::string(realm), *ha1};
  }

  auto plain_name = parse_name_field(trim(name));
  if (!plain_name) return plain_name.error();
  auto plain_realm = parse_name_field(trim(realm));
  if (!plain_realm) return plain_realm.error();
  const auto secrets = parse_secrets(list);
  if (!secrets) return secrets.error();
  return User{std::move(*plain_name), std::move(*plain_realm), *secrets};
}

void append_user_line(WipedText& out, const User& user) {
  append_escaped(out, user.name);
  out.push_back(':');
  append_escaped(out, user.realm);
  char separator = ':';
  for (const Hash hash : all_hashes()) {
    const Ha1* ha1 = user.secrets.find(hash);
    if (ha1 == nullptr) continue;
    out.push_back(std::exchange(separator, ','));
    out.append(name(hash));
    out.push_back('=');
    out.append(ha1->hex());
  }
}

}  // namespace sipauth::detail
