#pragma once

#include <memory>

#include "digest/server/guess_limit.hpp"
#include "sipauth/aka_server.hpp"
#include "sipauth/server.hpp"

namespace sipauth::detail {

/// What the layers above may do with a server.
struct ServerAccess {
  static const ServerOptions& options(const Server& server) noexcept;
  static Result<Server> limited(const Server& server, std::shared_ptr<const GuessLimit> limit);
  /// The same server, with the same vectors.
  static AkaServer limited(const AkaServer& server, std::shared_ptr<const GuessLimit> limit);
};

}  // namespace sipauth::detail
