#include "redis/url.hpp"

#include <sys/un.h>

#include <algorithm>
#include <array>
#include <map>

#include "base/ascii.hpp"
#include "base/number.hpp"
#include "base/uri.hpp"

namespace sipauth::detail::redis {
namespace {

constexpr std::size_t longest_url = 8192;
constexpr std::size_t most_seeds = 64;

enum class Transport : std::uint8_t { tcp, tls, unix_socket };

struct Scheme {
  std::string_view prefix;
  Topology topology;
  Transport transport;
  /// What follows the login, for an error.
  std::string_view form;
};

constexpr std::string_view single_form = "HOST[:PORT][/DATABASE]";
constexpr std::string_view sentinel_form = "HOST[:PORT],.../NAME[/DATABASE]";
constexpr std::string_view cluster_form = "HOST[:PORT],...";
constexpr std::array schemes = {
    Scheme{"redis://", Topology::single, Transport::tcp, single_form},
    Scheme{"rediss://", Topology::single, Transport::tls, single_form},
    Scheme{"redis+unix://", Topology::single, Transport::unix_socket, "PATH"},
    Scheme{"redis+sentinel://", Topology::sentinel, Transport::tcp, sentinel_form},
    Scheme{"rediss+sentinel://", Topology::sentinel, Transport::tls, sentinel_form},
    Scheme{"redis+cluster://", Topology::cluster, Transport::tcp, cluster_form},
    Scheme{"rediss+cluster://", Topology::cluster, Transport::tls, cluster_form},
};

Error bad_url(std::string_view fault) {
  return {Errc::invalid_argument, "the Redis URL " + std::string(fault)};
}

Error not_of_form(const Scheme& scheme) {
  return bad_url("is not " + std::string(scheme.prefix) + "[[USER]:PASSWORD@]" +
                 std::string(scheme.form) + "[?OPTION=VALUE&...]");
}

std::optional<Login> take_login(std::string_view& rest, const Scheme& scheme,
                                const std::optional<Password>& password) {
  // Release 1.0 let a password hold a bare '/' or '?'. The other schemes have paths of files,
  // which may hold a bare '@'.
  const std::size_t end = scheme.prefix == "redis://" ? npos : rest.find_first_of("/?");
  std::string_view text;
  if (const std::size_t at = rest.substr(0, end).rfind('@'); at != npos) {
    text = rest.substr(0, at);
    rest.remove_prefix(at + 1);
  }
  // As redis-cli has it, a single word is the password, unless that is given apart.
  const bool names_user = text.find(':') != npos || password;
  Login login{unescape_uri_part(names_user ? take_until(text, ':') : ""),
              password ? *password : Password(unescape_secret_uri_part(text).view())};
  // "redis://:$PASSWORD@host" with the variable unset.
  if (login.user.empty() && login.password.bytes().empty()) return std::nullopt;
  return login;
}

// Host and port are written as in SIP.
std::optional<Address> read_address(std::string_view text, std::uint16_t default_port) {
  const std::string as_sip = "sip:" + std::string(text);
  const auto uri = parse_sip_uri(as_sip);
  if (!uri || text.find_first_of(";@,") != npos || is_unsafe(text)) return std::nullopt;
  const std::string_view host =
      uri->host.starts_with('[') ? uri->host.substr(1, uri->host.size() - 2) : uri->host;
  if (host.empty()) return std::nullopt;
  return Address{std::string(host), static_cast<std::uint16_t>(uri->port.value_or(default_port))};
}

Result<void> read_socket_path(std::string_view text, const Scheme& scheme, Url& url) {
  const std::string path = unescape_uri_part(text);
  // A colon there is the start of a password with a bare '/'.
  if (path.empty() || is_unsafe(path) || take_until(text, '/').find(':') != npos)
    return not_of_form(scheme);
  if (path.size() >= sizeof(sockaddr_un::sun_path))
    return bad_url("has a path that is too long for a Unix socket");
  url.seeds.push_back({path});
  return {};
}

Result<void> read_servers(std::string_view text, const Scheme& scheme, Url& url) {
  std::string_view list = take_until(text, '/');
  const bool has_sentinels = url.topology == Topology::sentinel;
  do {
    const auto address = read_address(take_until(list, ','), has_sentinels ? 26379 : 6379);
    if (!address) return not_of_form(scheme);
    if (url.seeds.size() == most_seeds) return bad_url("names more than 64 servers");
    url.seeds.push_back(*address);
  } while (!list.empty());
  if (has_sentinels) url.primary_name = unescape_uri_part(take_until(text, '/'));
  url.database = text;
  if ((url.topology == Topology::single && url.seeds.size() > 1) ||
      (has_sentinels && url.primary_name.empty())) {
    return not_of_form(scheme);
  }
  return {};
}

Result<void> read_options(std::string_view query, Url& url) {
  std::string eviction = "refuse";
  std::string sentinel_user;
  std::map<std::string_view, std::string*> unset = {{"eviction", &eviction}};
  if (url.database.empty()) unset["db"] = &url.database;
  if (url.topology == Topology::sentinel)
    unset.insert({{"sentinel_user", &sentinel_user}, {"sentinel_password", nullptr}});
  if (url.tls) {
    unset.insert({{"ca", &url.tls->ca_file},
                  {"cert", &url.tls->certificate_file},
                  {"key", &url.tls->key_file},
                  {"name", &url.tls->server_name}});
  }
  std::string known;
  for (const auto& [name, target] : unset) known.append(known.empty() ? "" : ", ").append(name);

  while (!query.empty()) {
    std::string_view value = take_until(query, '&');
    const auto option = unset.extract(take_until(value, '='));
    if (!option) return bad_url("has an unknown or repeated option; it can have " + known);
    if (value.empty()) return bad_url("has no value for " + std::string(option.key()));
    if (option.mapped() == nullptr) {
      url.sentinel_login = Login{.password = Password(unescape_secret_uri_part(value).view())};
    } else if (is_unsafe(*option.mapped() = unescape_uri_part(value))) {
      return bad_url("has CR, LF or NUL in " + std::string(option.key()));
    }
  }

  if (eviction != "allow" && eviction != "refuse")
    return bad_url("can have eviction=allow or eviction=refuse");
  url.allow_eviction = eviction == "allow";
  if (url.tls && url.tls->certificate_file.empty() && !url.tls->key_file.empty())
    return bad_url("has key without cert");
  if (!url.sentinel_login) url.sentinel_login = url.login;
  if (!sentinel_user.empty()) {
    if (!url.sentinel_login) return bad_url("has sentinel_user without a password");
    url.sentinel_login->user = sentinel_user;
  }
  return {};
}

}  // namespace

std::optional<Address> Address::from(std::string_view host, std::string_view port) {
  const auto number = whole_number<std::uint16_t>(port);
  if (host.empty() || !std::ranges::all_of(host, is_visible) || !number) return std::nullopt;
  return Address{std::string(host), number};
}

std::string Address::text() const {
  if (!port) return host;
  return (host.find(':') != npos ? '[' + host + ']' : host) + ':' + std::to_string(*port);
}

Result<Url> Url::parse(std::string_view text, const std::optional<Password>& password) {
  if (text.size() > longest_url) return bad_url("is longer than 8192 bytes");
  const auto* scheme = std::find_if(schemes.begin(), schemes.end(), [&](const Scheme& known) {
    return text.starts_with(known.prefix);
  });
  if (scheme == schemes.end()) {
    return bad_url(
        "must start with redis://, rediss://, redis+unix://, redis[s]+sentinel:// or "
        "redis[s]+cluster://");
  }
  text.remove_prefix(scheme->prefix.size());

  Url url{.topology = scheme->topology, .login = take_login(text, *scheme, password)};
  if (scheme->transport == Transport::tls) url.tls = TlsSettings{};
  const std::string_view place = take_until(text, '?');
  const auto read = scheme->transport == Transport::unix_socket
                        ? read_socket_path(place, *scheme, url)
                        : read_servers(place, *scheme, url);
  if (!read) return read.error();
  if (const auto options = read_options(text, url); !options) return options.error();
  if (!std::ranges::all_of(url.database, is_digit)) return not_of_form(*scheme);
  if (url.topology == Topology::cluster && url.database.find_first_not_of('0') != npos)
    return bad_url("names a database, but a Redis Cluster has only database 0");
  return url;
}

}  // namespace sipauth::detail::redis
