#pragma once

#include <array>
#include <functional>
#include <string_view>
#include <vector>

#include "registrar/event_loop.hpp"
#include "registrar/sockets.hpp"

namespace sipauth::tool {

/// SIP messages as datagrams.
class UdpTransport {
 public:
  struct Route {
    SocketAddress remote{};
    /// The kernel's note of which of our addresses was asked, so that the same one answers.
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in6_pktinfo))> local{};
    std::size_t local_size = 0;
  };
  using Handler = std::function<void(std::string_view message, const Route& route)>;

  /// `loop` must outlive it.
  UdpTransport(EventLoop& loop, detail::Descriptor socket, Handler handler);
  UdpTransport(const UdpTransport&) = delete;
  UdpTransport& operator=(const UdpTransport&) = delete;
  ~UdpTransport();

  /// A datagram that cannot be sent is lost, as any may be.
  void send(Route route, std::string message) const;

 private:
  void receive();

  EventLoop& loop_;
  detail::Descriptor socket_;
  Handler handler_;
  std::vector<char> buffer_ = std::vector<char>(max_message_size);
};

}  // namespace sipauth::tool
