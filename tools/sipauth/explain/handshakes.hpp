#pragma once

#include "explain/login.hpp"
#include "trace/recent.hpp"

namespace sipauth::explain {

/// Remembers the TCP connections that did not open. A client that moves its retry to one shows no
/// more of the retry than that.
class Handshakes {
 public:
  void add(trace::Handshake step, const trace::Ends& ends, const Moment& now);

  /// What the client has tried towards the server since the login's last message.
  [[nodiscard]] Connecting after(const Login& login) const;

 private:
  struct Attempt {
    trace::Key source{};
    Moment last{};
    Connecting state{};
  };

  trace::Recent<Attempt> failed_{1};
};

}  // namespace sipauth::explain
