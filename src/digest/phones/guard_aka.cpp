// A file of its own, so that a static program links AKA only by calling it.
#include "digest/phones/phones_state.hpp"
#include "digest/server/server_access.hpp"

namespace sipauth {

Result<AkaServer> Phones::guard(const AkaServer& server) const {
  if (!state_->options.limit_guesses) return server;
  return detail::ServerAccess::limited(server, {state_, &state_->limit});
}

}  // namespace sipauth
