#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "registrar/sockets.hpp"

namespace sipauth::tool {

class TlsClient;

using Deadline = std::chrono::steady_clock::time_point;

/// A way to send SIP messages to one server, and to get its messages.
class Link {
 public:
  /// The server has refused or closed it. The text says how.
  struct Lost : std::runtime_error {
    using std::runtime_error::runtime_error;
  };
  /// The deadline has passed while connecting or sending.
  struct TimedOut : std::exception {};
  /// The server's certificate is refused. The text says why.
  struct BadCertificate : std::runtime_error {
    using std::runtime_error::runtime_error;
  };

  static std::unique_ptr<Link> over_udp(const SocketAddress& server);
  /// With TLS, unless `tls` is null.
  static std::unique_ptr<Link> over_tcp(const SocketAddress& server, TlsClient* tls,
                                        Deadline deadline);

  Link() = default;
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  virtual ~Link() = default;

  [[nodiscard]] virtual SocketAddress local_address() const = 0;
  virtual void send(std::string_view message, Deadline deadline) = 0;
  /// None if no message has come by the deadline. Lines that are no header are left out.
  virtual std::optional<std::string> receive(Deadline deadline) = 0;
};

}  // namespace sipauth::tool
