#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/result.hpp"
#include "sipauth/secret.hpp"

namespace sipauth::detail::redis {

/// Where one server listens.
struct Address {
  /// A name, an IP address without brackets, or the path of a Unix socket.
  std::string host{};
  /// None for a Unix socket.
  std::optional<std::uint16_t> port{};

  /// As Redis writes them in its replies.
  static std::optional<Address> from(std::string_view host, std::string_view port);

  [[nodiscard]] std::string text() const;
  auto operator<=>(const Address&) const = default;
};

struct Login {
  std::string user{};
  Password password;
};

struct TlsSettings {
  std::string ca_file{};
  std::string certificate_file{};
  std::string key_file{};
  /// What every server's certificate must name. If empty, the host that is connected to.
  std::string server_name{};
};

enum class Topology : std::uint8_t { single, sentinel, cluster };

/// What a URL says. docs/redis.md has the grammar.
struct Url {
  /// `password` takes the place of one in the URL. No error repeats any part of the URL, which
  /// may hold a password where none was expected.
  static Result<Url> parse(std::string_view text, const std::optional<Password>& password = {});

  Topology topology = Topology::single;
  /// The one server, the sentinels, or some nodes of the cluster. Never empty.
  std::vector<Address> seeds{};
  /// The name by which the sentinels know the primary.
  std::string primary_name{};
  std::string database{};
  std::optional<Login> login{};
  std::optional<Login> sentinel_login{};
  std::optional<TlsSettings> tls{};
  bool allow_eviction = false;
};

}  // namespace sipauth::detail::redis
