#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "registrar/event_loop.hpp"
#include "registrar/log.hpp"
#include "registrar/message_stream.hpp"
#include "registrar/sockets.hpp"

namespace sipauth::tool {

/// SIP messages on connections that others open. Their number, time and memory are bounded, and
/// strangers make room before registered phones do.
class TcpTransport {
 public:
  struct Limits {
    /// Fewer if the process may not have that many descriptors.
    std::size_t connections = 10000;
    /// For sending a message, or reading the answer; and unless registered, between messages.
    std::chrono::seconds idle{30};
  };
  /// Unfinished messages and unread answers, of all connections together.
  static constexpr std::size_t most_buffered = std::size_t{16} << 20U;

  /// Never used twice, so an answer that comes late cannot reach another peer.
  enum class ConnectionId : std::uint64_t {};
  using Handler =
      std::function<void(std::string_view message, const SocketAddress& from, ConnectionId id)>;

  using Instant = std::chrono::steady_clock::time_point;
  /// A binding that was made over a connection, which may be silent until its end.
  struct Registration {
    ConnectionId connection;
    Instant end;
  };

  /// `loop` must outlive it.
  TcpTransport(EventLoop& loop, detail::Descriptor listener, const Limits& limits, Handler handler);
  TcpTransport(const TcpTransport&) = delete;
  TcpTransport& operator=(const TcpTransport&) = delete;
  ~TcpTransport();

  /// It does nothing once the connection has gone.
  void send(ConnectionId id, std::string_view message);
  /// These take the place of all the user's earlier ones. Those of other users stay.
  void keep(const std::string& user, const std::vector<Registration>& registrations);

  /// While the result lives, an answer is still to come. The connection then stays open even if
  /// the peer has finished sending.
  std::shared_ptr<void> hold_open(ConnectionId id);

  /// Closes the connections whose time is up. Call it at least once a second.
  void expire();

 private:
  struct Connection {
    [[nodiscard]] Instant registered_until() const {
      return registration_ends.empty() ? Instant() : *registration_ends.rbegin();
    }

    detail::Descriptor socket;
    SocketAddress remote;
    /// When it was opened, or last began or finished a message.
    Instant progressed;
    /// Of all the users whom it carries.
    std::multiset<Instant> registration_ends{};
    std::weak_ptr<void> hold{};
    /// The peer sends no more, and only waits for answers.
    bool has_ended = false;
    MessageStream input{};
    std::string output{};
    /// Its share of `buffered_`.
    std::size_t counted = 0;
  };

  Connection* find(ConnectionId id);
  void accept_one();
  bool make_room();
  void on_ready(ConnectionId id);
  bool receive(Connection& connection);
  void hand_over_messages(ConnectionId id);
  bool flush(Connection& connection);
  void count_memory(ConnectionId id);
  void close(ConnectionId id);

  EventLoop& loop_;
  detail::Descriptor listener_;
  Limits limits_;
  Handler handler_;
  std::map<ConnectionId, Connection> connections_;
  /// Some of the connections may have gone.
  std::map<std::string, std::vector<Registration>> kept_by_user_;
  std::uint64_t last_id_ = 0;
  std::size_t buffered_ = 0;
  Instant next_expiry_{};
  Warning full_, cannot_accept_, out_of_room_, unreadable_, timed_out_;
};

}  // namespace sipauth::tool
