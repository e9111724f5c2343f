#pragma once

#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "base/message.hpp"
#include "cli/values.hpp"
#include "registrar/bindings.hpp"
#include "registrar/gate.hpp"
#include "registrar/request_head.hpp"
#include "registrar/tcp_transport.hpp"
#include "registrar/udp_transport.hpp"
#include "registrar/waiting_room.hpp"

namespace sipauth::tool {

/// A registrar on UDP and TCP. It answers statelessly (RFC 3261 §8.2.7) and knows a retransmission
/// by its tag, so no request leaves a transaction behind and a flood costs no memory.
class Registrar {
 public:
  /// Makes SIGHUP and SIGUSR1 wait for run(), where they would end a process that is starting.
  static void hold_signals();

  Registrar(const Address& listen, Gate::Settings settings, const TcpTransport::Limits& limits);

  /// Serves until SIGTERM or SIGINT. SIGHUP reloads the files, and SIGUSR1 logs the counters.
  void run();

 private:
  struct Reply {
    int status = 0;
    Headers headers{};
    /// Why a request is refused though it is authenticated, for the log.
    std::string cause{};
  };

  /// The way that a request came, and its answer goes.
  using Path = std::variant<UdpTransport::Route, TcpTransport::ConnectionId>;
  struct Incoming;

  Gate::Settings accepting_our_address(Gate::Settings settings);
  [[nodiscard]] bool is_our_host(std::string_view host) const;
  [[nodiscard]] bool owns(std::string_view user, const detail::Message& request) const;

  void on_message(std::string_view text, const SocketAddress& from, const Path& path);
  /// Answers, or has the request wait for the replay store.
  void go_on(const std::shared_ptr<const Incoming>& incoming, const Verdict& verdict);
  Reply answer(const Incoming& incoming, const Verdict& verdict);
  void send(const Incoming& incoming, const Reply& reply);
  Reply serve(const Verdict& verdict, const Incoming& incoming);

  Address listen_;
  std::string realm_;
  std::shared_ptr<ReplayStore> store_;
  Gate gate_;
  Bindings bindings_;
  Warning dropped_;
  EventLoop loop_;
  ServerSockets sockets_;
  std::vector<std::string> hosts_;
  UdpTransport udp_;
  TcpTransport tcp_;
  std::unique_ptr<WaitingRoom> waiting_room_;
};

}  // namespace sipauth::tool
