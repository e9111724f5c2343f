#pragma once

#include <string>

#include "base/message.hpp"
#include "cli/values.hpp"
#include "registrar/bindings.hpp"
#include "registrar/gate.hpp"
#include "sofia/stack.hpp"

namespace sipauth::tool {

/// A registrar on UDP and TCP. It answers statelessly (RFC 3261 §8.2.7) and knows a retransmission
/// by its tag, so no request leaves a transaction behind and a flood costs no memory.
class Registrar {
 public:
  Registrar(const Address& listen, Gate::Settings settings);

  /// Serves until SIGTERM or SIGINT. SIGHUP reloads the files, and SIGUSR1 logs the counters.
  void run();

 private:
  struct Reply {
    int status = 0;
    Headers headers{};
  };

  Gate::Settings accepting_our_address(Gate::Settings settings);
  [[nodiscard]] bool is_our_host(std::string_view host) const;
  [[nodiscard]] bool owns(std::string_view user, const detail::Message& request) const;

  void on_message(OwnedMessage message);
  Reply answer(const std::string& text, const sip_t& sip, const std::string& source);
  Reply serve(const Verdict& verdict, const detail::Message& request, const sip_t& sip);

  Address listen_;
  std::string realm_;
  Gate gate_;
  Bindings bindings_;
  Stack stack_;
};

}  // namespace sipauth::tool
