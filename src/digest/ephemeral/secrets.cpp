#include "digest/ephemeral/secrets.hpp"

#include <array>
#include <limits>
#include <optional>
#include <utility>

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "digest/ephemeral/name.hpp"
#include "digest/hash/hmac.hpp"
#include "os/file.hpp"
#include "sipauth/limits.hpp"

namespace sipauth {
namespace {

using detail::Hmac;

constexpr std::size_t max_secrets_file = 65536;
constexpr std::size_t max_secrets = 16;

struct SharedSecret {
  Hmac function;
  detail::WipedText key;

  [[nodiscard]] Password password_of(std::string_view name) const {
    return Password(detail::hmac_in_base64(function, key.view(), name).view());
  }
};

std::optional<Hmac> parse_hmac(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, Hmac>, 4> names = {{{"sha1", Hmac::sha1},
                                                                       {"sha256", Hmac::sha256},
                                                                       {"sha384", Hmac::sha384},
                                                                       {"sha512", Hmac::sha512}}};
  for (const auto& [name, function] : names) {
    if (detail::equals_ignore_case(text, name)) return function;
  }
  return std::nullopt;
}

// No message quotes the line, as any part of it may be the secret.
Result<SharedSecret> secret_on(const detail::Lines& lines) {
  std::string_view key = lines.line();
  const auto function = parse_hmac(detail::trim(detail::take_until(key, ':')));
  if (!function) {
    return lines.error(Errc::malformed,
                       "a line must start with sha1, sha256, sha384 or sha512, and a colon");
  }
  if (key.empty()) return lines.error(Errc::malformed, "the secret is empty");
  if (detail::trim(key) != key) {
    return lines.error(Errc::malformed, "the secret must follow the colon without a blank");
  }
  return SharedSecret{*function, detail::WipedText(key)};
}

}  // namespace

struct EphemeralSecrets::List : std::vector<SharedSecret> {};

EphemeralSecrets::EphemeralSecrets(std::shared_ptr<const List> list) noexcept
    : list_(std::move(list)) {}

Result<EphemeralSecrets> EphemeralSecrets::parse(std::string_view text) {
  if (text.size() > max_secrets_file)
    return Error{Errc::too_large, "a secrets file is at most 64 KiB"};
  const auto decoded = detail::decode_text(text);
  if (!decoded) return decoded.error();

  auto list = std::make_shared<List>();
  for (detail::Lines lines(decoded->view()); lines.next();) {
    if (auto version = detail::check_version(lines, "sipauth-secrets", "1"); !version)
      return version.error();
    if (lines.line().empty() || lines.line().starts_with('#')) continue;
    if (list->size() == max_secrets) return lines.error(Errc::too_large, "more than 16 secrets");
    auto secret = secret_on(lines);
    if (!secret) return secret.error();
    list->push_back(std::move(*secret));
  }
  if (list->empty()) return Error{Errc::malformed, "there is no secret"};
  return EphemeralSecrets(std::move(list));
}

Result<EphemeralSecrets> EphemeralSecrets::load(const std::filesystem::path& path) {
  const auto text = detail::read_file(path, max_secrets_file);
  if (!text) return text.error();
  return detail::naming_file(path, parse(text->view()));
}

Result<EphemeralCredentials> EphemeralSecrets::make(std::string_view user, Time expires) const {
  if (!list_) return Error{Errc::invalid_argument, "the secrets have been moved away"};
  const auto seconds = std::chrono::floor<std::chrono::seconds>(expires).time_since_epoch().count();
  if (seconds < 0 || seconds > std::numeric_limits<std::uint32_t>::max())
    return Error{Errc::invalid_argument,
                 "the expiry must be in Unix seconds, and before the year 2106"};
  const std::string name = std::to_string(seconds).append(":").append(user);
  if (!detail::EphemeralName::parse(name))
    return Error{Errc::invalid_argument, "the user is empty"};
  if (detail::is_unsafe(user)) return Error{Errc::unsafe_value, "the user holds CR, LF or NUL"};
  if (name.size() > limits::username)
    return Error{Errc::too_large, "with its expiry, the name is longer than 512 bytes"};
  return EphemeralCredentials{name, list_->front().password_of(name)};
}

std::vector<Password> detail::EphemeralAccess::passwords(const EphemeralSecrets& secrets,
                                                         std::string_view name) {
  std::vector<Password> passwords;
  if (!secrets.list_) return passwords;
  for (const SharedSecret& secret : *secrets.list_) passwords.push_back(secret.password_of(name));
  return passwords;
}

}  // namespace sipauth
