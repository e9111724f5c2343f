#include "phone/link.hpp"

#include <poll.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

#include "phone/failure.hpp"
#include "phone/response.hpp"
#include "phone/tls.hpp"
#include "registrar/message_stream.hpp"

namespace sipauth::tool {
namespace {

constexpr std::chrono::seconds call_back_patience{2};

[[noreturn]] void lose_to(int error) { throw Link::Lost(std::generic_category().message(error)); }

// False once the deadline has passed.
bool await_socket(const detail::Descriptor& socket, short events, Deadline deadline) {
  while (true) {
    const auto left =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - std::chrono::steady_clock::now());
    if (left.count() <= 0) return false;
    pollfd wanted{socket.get(), events, 0};
    if (poll(&wanted, 1, static_cast<int>(left.count())) > 0) return true;
  }
}

detail::Descriptor socket_for(const SocketAddress& server, int type) {
  detail::Descriptor made(socket(server.storage.ss_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!made) lose_to(errno);
  return made;
}

SocketAddress own_address(const detail::Descriptor& socket) {
  SocketAddress address;
  if (getsockname(socket.get(), address.get(), &address.size) != 0) lose_to(errno);
  return address;
}

// Lets a connection and a listener have the same port.
void share_port(const detail::Descriptor& socket) {
  const int on = 1;
  setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
}

// Empty if the port cannot be had.
detail::Descriptor listener_at(const SocketAddress& local) {
  detail::Descriptor made = socket_for(local, SOCK_STREAM);
  share_port(made);
  const bool listens = bind(made.get(), local.get(), local.size) == 0 && listen(made.get(), 1) == 0;
  return listens ? std::move(made) : detail::Descriptor();
}

// Its socket is not connected, since a server may answer from another port (RFC 3261 §18.2.2).
class DatagramLink final : public Link {
 public:
  explicit DatagramLink(const SocketAddress& server)
      : server_(server), socket_(socket_for(server, SOCK_DGRAM)) {
    // Connecting a datagram socket sends nothing, and shows which of our addresses leads there.
    const detail::Descriptor probe = socket_for(server, SOCK_DGRAM);
    if (connect(probe.get(), server.get(), server.size) != 0) lose_to(errno);
    SocketAddress local = own_address(probe);
    local.set_port(0);
    if (bind(socket_.get(), local.get(), local.size) != 0) lose_to(errno);
    // So that a closed port is an error, and no silence.
    const bool is_ipv4 = server.storage.ss_family == AF_INET;
    const int on = 1;
    setsockopt(socket_.get(), is_ipv4 ? IPPROTO_IP : IPPROTO_IPV6,
               is_ipv4 ? IP_RECVERR : IPV6_RECVERR, &on, sizeof on);
  }

  [[nodiscard]] SocketAddress local_address() const override { return own_address(socket_); }

  void send(std::string_view message, Deadline /*deadline*/) override {
    if (sendto(socket_.get(), message.data(), message.size(), 0, server_.get(), server_.size) < 0)
      lose_to(errno);
  }

  std::optional<std::string> receive(Deadline deadline) override {
    std::string message(max_message_size, '\0');
    while (await_socket(socket_, POLLIN, deadline)) {
      const ssize_t size = recv(socket_.get(), message.data(), message.size(), 0);
      if (size >= 0) return without_stray_lines({message.data(), static_cast<std::size_t>(size)});
      if (errno != EAGAIN) lose_to(errno);
    }
    return std::nullopt;
  }

 private:
  SocketAddress server_;
  detail::Descriptor socket_;
};

// It reads and writes through a BIO, so that TCP and TLS differ only in the handshake.
class StreamLink final : public Link {
 public:
  StreamLink(const SocketAddress& server, TlsClient* tls, Deadline deadline)
      : socket_(socket_for(server, SOCK_STREAM)), bio_(BIO_new_socket(socket_.get(), BIO_NOCLOSE)) {
    if (!bio_) throw std::bad_alloc();
    share_port(socket_);
    if (connect(socket_.get(), server.get(), server.size) != 0 && errno != EINPROGRESS)
      lose_to(errno);
    if (!await_socket(socket_, POLLOUT, deadline)) throw TimedOut();
    if (const int error = BIO_sock_error(socket_.get()); error != 0) lose_to(error);
    if (tls != nullptr) {
      shake_hands(*tls, deadline);
    } else {
      listener_ = listener_at(own_address(socket_));
    }
  }

  [[nodiscard]] SocketAddress local_address() const override { return own_address(socket_); }

  void send(std::string_view message, Deadline deadline) override {
    // Or we would wait for a call back about a request that the server never got.
    if (char next = 0; recv(socket_.get(), &next, 1, MSG_PEEK) == 0) throw Lost(cause());
    while (!message.empty()) {
      std::size_t size = 0;
      if (BIO_write_ex(bio_.get(), message.data(), message.size(), &size) == 1) {
        message.remove_prefix(size);
      } else if (!await_retry(deadline)) {
        throw TimedOut();
      }
    }
  }

  std::optional<std::string> receive(Deadline deadline) override {
    using Found = MessageStream::Found;
    while (std::chrono::steady_clock::now() < deadline) {
      auto [found, text] = messages_.take();
      if (found == Found::message) return std::move(text);
      if (found == Found::unreadable_head && detail::starts_message(text)) {
        if (const std::string head = without_stray_lines(text); head != text) {
          messages_.append(head);
          continue;
        }
      }
      if (found == Found::too_large || found == Found::unreadable_head) {
        throw Failure("malformed_response", found == Found::too_large
                                                ? "the server's message is past 65,535 bytes"
                                                : "what the server sends is no SIP message");
      }
      if (found == Found::nothing_yet) pass_on_a_line(deadline);
    }
    return std::nullopt;
  }

 private:
  void shake_hands(TlsClient& tls, Deadline deadline) {
    bio_ = tls.over(std::move(bio_));
    while (BIO_do_handshake(bio_.get()) != 1) {
      if (const auto fault = tls.certificate_fault(*bio_)) throw BadCertificate(*fault);
      if (BIO_should_retry(bio_.get()) == 0) {
        throw Lost("the TLS handshake failed: " + cause() + "; is that the port for TLS?");
      }
      // A server that expects plain SIP waits for the end of the headers.
      if (!await_retry(deadline))
        throw Lost("no answer to the TLS handshake came in time; is that the port for TLS?");
    }
  }

  // So that nothing waits behind a head in `messages_`, and it can be given again.
  void pass_on_a_line(Deadline deadline) {
    if (unread_.empty()) return read_some(deadline);
    const std::size_t size = std::min(unread_.find('\n'), unread_.size() - 1) + 1;
    messages_.append(std::string_view(unread_).substr(0, size));
    unread_.erase(0, size);
  }

  void read_some(Deadline deadline) try {
    std::array<char, 4096> bytes{};
    std::size_t size = 0;
    if (BIO_read_ex(bio_.get(), bytes.data(), bytes.size(), &size) != 1) await_retry(deadline);
    unread_.assign(bytes.data(), size);
  } catch (const Lost&) {
    if (!take_call_back(deadline)) throw;
  }

  // RFC 3261 §18.2.2: a server whose connection has closed opens another for the response.
  bool take_call_back(Deadline deadline) {
    // The close may have crossed the request, so half of the time is left to send that again.
    const auto now = std::chrono::steady_clock::now();
    const Deadline until = std::min<Deadline>(now + call_back_patience, now + (deadline - now) / 2);
    if (!listener_ || !await_socket(listener_, POLLIN, until)) return false;
    detail::Descriptor call(
        accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!call) return false;
    socket_ = std::move(call);
    BIO_set_fd(bio_.get(), socket_.get(), BIO_NOCLOSE);
    messages_ = {};
    return true;
  }

  // After a call that did not succeed. False once the deadline has passed.
  bool await_retry(Deadline deadline) {
    if (BIO_should_retry(bio_.get()) == 0) throw Lost(cause());
    return await_socket(socket_, BIO_should_write(bio_.get()) != 0 ? POLLOUT : POLLIN, deadline);
  }

  static std::string cause() {
    return take_openssl_error().value_or("the server closed the connection");
  }

  detail::Descriptor socket_;
  /// At the connection's own port. TLS has none, since that would take a certificate.
  detail::Descriptor listener_;
  OwnedBio bio_;
  std::string unread_;
  MessageStream messages_;
};

}  // namespace

std::unique_ptr<Link> Link::over_udp(const SocketAddress& server) {
  return std::make_unique<DatagramLink>(server);
}

std::unique_ptr<Link> Link::over_tcp(const SocketAddress& server, TlsClient* tls,
                                     Deadline deadline) {
  return std::make_unique<StreamLink>(server, tls, deadline);
}

}  // namespace sipauth::tool
