#include "registrar/tcp_transport.hpp"

#include <netinet/tcp.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <utility>

#include "os/error.hpp"

namespace sipauth::tool {
namespace {

using std::chrono::steady_clock;

// Leaves some for the users file, the keys and the replay store. The usual soft limit of 1024 is
// there for select(), which is not used, so it is raised.
std::size_t claim_descriptors(std::size_t connections) {
  constexpr rlim_t reserve = 16;
  // A Redis Cluster takes one for each of up to 128 shards, and more while it connects.
  constexpr rlim_t wanted_reserve = 256;
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return connections;
  const rlimit raised{
      std::clamp<rlim_t>(connections + wanted_reserve, limit.rlim_cur, limit.rlim_max),
      limit.rlim_max};
  if (setrlimit(RLIMIT_NOFILE, &raised) == 0) limit = raised;
  return static_cast<std::size_t>(
      std::clamp<rlim_t>(limit.rlim_cur, reserve + 1, connections + reserve) - reserve);
}

bool would_block() { return errno == EAGAIN || errno == EINTR; }

}  // namespace

TcpTransport::TcpTransport(EventLoop& loop, detail::Descriptor listener, const Limits& limits,
                           Handler handler)
    : loop_(loop), listener_(std::move(listener)), limits_(limits), handler_(std::move(handler)) {
  limits_.connections = claim_descriptors(limits_.connections);
  loop_.watch(listener_.get(), [this] { accept_one(); });
}

TcpTransport::~TcpTransport() {
  while (!connections_.empty()) close(connections_.begin()->first);
  loop_.forget(listener_.get());
}

TcpTransport::Connection* TcpTransport::find(ConnectionId id) {
  const auto found = connections_.find(id);
  return found != connections_.end() ? &found->second : nullptr;
}

void TcpTransport::accept_one() {
  SocketAddress remote;
  detail::Descriptor socket(
      accept4(listener_.get(), remote.get(), &remote.size, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!socket) {
    if (errno != EMFILE && errno != ENFILE && errno != ENOBUFS && errno != ENOMEM) return;
    cannot_accept_.give(detail::errno_error("cannot accept a TCP connection").message);
    // The listener stays ready, so it would spin. expire() takes it up again.
    if (!make_room()) loop_.await(listener_.get(), EventLoop::Await::nothing);
    return;
  }
  if (connections_.size() >= limits_.connections) {
    const bool has_room = make_room();
    full_.give("at the limit of " + std::to_string(limits_.connections) + " TCP connections: " +
               (has_room ? "closed the one least needed"
                         : "all are registered, so a new one was refused"));
    if (!has_room) return;
  }
  const int on = 1;
  setsockopt(socket.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  const ConnectionId id{++last_id_};
  loop_.watch(socket.get(), [this, id] { on_ready(id); });
  connections_.emplace(id, Connection{std::move(socket), remote, steady_clock::now()});
}

// Closes the oldest connection that no registration needs.
bool TcpTransport::make_room() {
  const auto found =
      std::ranges::find_if(connections_, [now = steady_clock::now()](const auto& entry) {
        return entry.second.registered_until() <= now;
      });
  if (found == connections_.end()) return false;
  close(found->first);
  return true;
}

void TcpTransport::on_ready(ConnectionId id) {
  Connection* connection = find(id);
  if (connection == nullptr) return;
  // A peer that does not read its answers is not listened to.
  if (connection->output.empty()) {
    if (!receive(*connection)) {
      if (connection->hold.expired() || std::exchange(connection->has_ended, true))
        return close(id);
      return loop_.await(connection->socket.get(), EventLoop::Await::nothing);
    }
  } else {
    if (!flush(*connection)) return close(id);
    if (connection->output.empty()) loop_.await(connection->socket.get(), EventLoop::Await::input);
  }
  hand_over_messages(id);
  count_memory(id);
}

// False if the connection has ended.
bool TcpTransport::receive(Connection& connection) {
  std::array<char, 8192> bytes;
  const ssize_t size = recv(connection.socket.get(), bytes.data(), bytes.size(), 0);
  if (size <= 0) return size < 0 && would_block();
  const std::string_view text(bytes.data(), static_cast<std::size_t>(size));
  if (!connection.input.is_inside_message() &&
      text.find_first_not_of("\r\n") != std::string_view::npos)
    connection.progressed = steady_clock::now();
  connection.input.append(text);
  return true;
}

void TcpTransport::hand_over_messages(ConnectionId id) {
  using Found = MessageStream::Found;
  // Sending may close the connection, so it is looked up anew for each message.
  for (Connection* connection = find(id); connection != nullptr && connection->output.empty();
       connection = find(id)) {
    const auto [found, text] = connection->input.take();
    if (found == Found::nothing_yet) return;
    if (found == Found::ping) {
      send(id, "\r\n");
      continue;
    }
    connection->progressed = steady_clock::now();
    const SocketAddress remote = connection->remote;
    // Headers alone are enough for a refusal.
    if (!text.empty()) handler_(text, remote, id);
    if (found == Found::message) continue;
    unreadable_.give("closed the TCP connection from " + remote.text() +
                     (found == Found::too_large ? ": a message is larger than 65535 bytes"
                                                : ": its headers cannot be read"));
    return close(id);
  }
}

// False if the connection has ended.
bool TcpTransport::flush(Connection& connection) {
  std::string& output = connection.output;
  const ssize_t sent = ::send(connection.socket.get(), output.data(), output.size(), MSG_NOSIGNAL);
  if (sent < 0) return would_block();
  output.erase(0, static_cast<std::size_t>(sent));
  if (output.empty()) output.shrink_to_fit();
  return true;
}

void TcpTransport::send(ConnectionId id, std::string_view message) {
  Connection* connection = find(id);
  if (connection == nullptr) return;
  connection->output.append(message);
  if (!flush(*connection)) return close(id);
  // Its end is then read again, which closes it unless another answer is to come.
  if (std::exchange(connection->has_ended, false))
    loop_.await(connection->socket.get(), EventLoop::Await::input);
  if (connection->output.empty()) return;
  loop_.await(connection->socket.get(), EventLoop::Await::room_for_output);
  count_memory(id);
}

void TcpTransport::keep(const std::string& user, const std::vector<Registration>& registrations) {
  if (registrations.empty() && !kept_by_user_.contains(user)) return;
  std::vector<Registration>& kept = kept_by_user_[user];
  for (; !kept.empty(); kept.pop_back()) {
    if (Connection* connection = find(kept.back().connection))
      connection->registration_ends.extract(kept.back().end);
  }
  kept.reserve(registrations.size());
  for (const Registration& registration : registrations) {
    Connection* connection = find(registration.connection);
    if (connection == nullptr) continue;
    connection->registration_ends.insert(registration.end);
    kept.push_back(registration);
  }
}

std::shared_ptr<void> TcpTransport::hold_open(ConnectionId id) {
  Connection* connection = find(id);
  if (connection == nullptr) return nullptr;
  std::shared_ptr<void> hold = connection->hold.lock();
  if (!hold) connection->hold = hold = std::make_shared<char>();
  return hold;
}

void TcpTransport::count_memory(ConnectionId id) {
  Connection* connection = find(id);
  if (connection == nullptr) return;
  buffered_ -= connection->counted;
  connection->counted = connection->input.memory() + connection->output.size();
  buffered_ += connection->counted;
  while (buffered_ > most_buffered) {
    close(std::ranges::max_element(connections_, {}, [](const auto& entry) {
            return entry.second.counted;
          })->first);
    out_of_room_.give(
        "unfinished TCP messages hold 16 MiB: closed the connection with the largest");
  }
}

void TcpTransport::expire() {
  const Instant now = steady_clock::now();
  if (now < next_expiry_) return;
  next_expiry_ = now + std::chrono::milliseconds(500);
  loop_.await(listener_.get(), EventLoop::Await::input);
  for (auto at = connections_.begin(); at != connections_.end();) {
    const auto& [id, connection] = *at++;
    const bool is_busy = connection.input.is_inside_message() || !connection.output.empty();
    const Instant since = is_busy ? connection.progressed
                                  : std::max(connection.progressed, connection.registered_until());
    if (now - since < limits_.idle) continue;
    timed_out_.give("closed the idle TCP connection from " + connection.remote.text());
    close(id);
  }
}

void TcpTransport::close(ConnectionId id) {
  const Connection* connection = find(id);
  if (connection == nullptr) return;
  buffered_ -= connection->counted;
  loop_.forget(connection->socket.get());
  connections_.erase(id);
}

}  // namespace sipauth::tool
