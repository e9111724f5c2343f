#pragma once

#include <sys/socket.h>

#include <future>
#include <optional>
#include <vector>

#include "os/descriptor.hpp"
#include "redis/url.hpp"

namespace sipauth::detail::redis {

struct SocketName {
  sockaddr_storage bytes{};
  socklen_t size = 0;
};
/// In the order in which to try them.
using SocketNames = std::vector<SocketName>;

/// None if the address has a host name, which needs a look-up.
std::optional<SocketNames> without_look_up(const Address& address);

/// A host name being looked up. getaddrinfo() blocks for as long as it likes, so it gets a thread,
/// which ends by itself.
struct LookUp {
  static Result<LookUp> start(const Address& address);

  /// Readable once `names` is ready.
  Descriptor signal;
  std::future<Result<SocketNames>> names;
};

}  // namespace sipauth::detail::redis
