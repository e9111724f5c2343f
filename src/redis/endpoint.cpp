#include "redis/endpoint.hpp"

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/uri.hpp"
#include "base/wiped.hpp"

namespace sipauth::detail {

Result<RedisEndpoint> RedisEndpoint::from(const RedisStoreOptions& options) {
  if (options.timeout.count() <= 0 || options.timeout > std::chrono::minutes(1)) {
    return Error{Errc::invalid_argument, "the Redis time-out must be from 1 ms to a minute"};
  }
  const Error malformed{Errc::invalid_argument,
                        "a Redis URL is redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]"};
  constexpr std::string_view scheme = "redis://";
  std::string_view rest = options.url;
  if (!rest.starts_with(scheme)) return malformed;
  rest.remove_prefix(scheme.size());

  RedisEndpoint endpoint{.password = options.password, .timeout = options.timeout};
  if (const std::size_t at = rest.rfind('@'); at != npos) {
    std::string_view login = rest.substr(0, at);
    rest.remove_prefix(at + 1);
    // As redis-cli has it, a single word is the password, unless that is given apart.
    if (login.find(':') != npos || options.password)
      endpoint.user = unescape_uri_part(take_until(login, ':'));
    WipedText password;
    while (!login.empty()) {
      const auto escaped = percent_escape(login);
      password.push_back(escaped.value_or(login.front()));
      login.remove_prefix(escaped ? 3 : 1);
    }
    if (!options.password) endpoint.password = Password(password.view());
  }

  // Host and port are written as in SIP.
  const std::string address = "sip:" + std::string(take_until(rest, '/'));
  const auto uri = parse_sip_uri(address);
  if (!uri || address.find_first_of(";?") != npos || is_unsafe(address) ||
      !std::ranges::all_of(rest, is_digit)) {
    return malformed;
  }
  endpoint.host =
      uri->host.starts_with('[') ? uri->host.substr(1, uri->host.size() - 2) : uri->host;
  endpoint.port = static_cast<int>(uri->port.value_or(6379));
  endpoint.database = rest;
  return endpoint;
}

}  // namespace sipauth::detail
