#include "registrar/udp_transport.hpp"

namespace sipauth::tool {
namespace {

msghdr datagram_of(UdpTransport::Route& route, iovec& bytes) {
  msghdr datagram{};
  datagram.msg_name = route.remote.get();
  datagram.msg_namelen = route.remote.size;
  datagram.msg_iov = &bytes;
  datagram.msg_iovlen = 1;
  datagram.msg_control = route.local.data();
  datagram.msg_controllen = route.local_size;
  return datagram;
}

// The note also names the interface that the request came in by, which may not be the way back.
void leave_interface_to_routing(msghdr& datagram) {
  cmsghdr* note = CMSG_FIRSTHDR(&datagram);
  if (note == nullptr) return;
  if (note->cmsg_level == IPPROTO_IP) {
    reinterpret_cast<in_pktinfo*>(CMSG_DATA(note))->ipi_ifindex = 0;
  } else if (auto* info = reinterpret_cast<in6_pktinfo*>(CMSG_DATA(note));
             !IN6_IS_ADDR_LINKLOCAL(&info->ipi6_addr)) {
    info->ipi6_ifindex = 0;
  }
}

}  // namespace

UdpTransport::UdpTransport(EventLoop& loop, detail::Descriptor socket, Handler handler)
    : loop_(loop), socket_(std::move(socket)), handler_(std::move(handler)) {
  loop_.watch(socket_.get(), [this] { receive(); });
}

UdpTransport::~UdpTransport() { loop_.forget(socket_.get()); }

void UdpTransport::receive() {
  // Then the connections get their turn.
  constexpr int most_at_once = 16;
  for (int count = 0; count < most_at_once; ++count) {
    Route route;
    route.local_size = route.local.size();
    iovec bytes{buffer_.data(), buffer_.size()};
    msghdr datagram = datagram_of(route, bytes);
    const ssize_t size = recvmsg(socket_.get(), &datagram, 0);
    if (size < 0) return;
    route.remote.size = datagram.msg_namelen;
    route.local_size = datagram.msg_controllen;
    handler_({buffer_.data(), static_cast<std::size_t>(size)}, route);
  }
}

void UdpTransport::send(Route route, std::string message) const {
  iovec bytes{message.data(), message.size()};
  msghdr datagram = datagram_of(route, bytes);
  leave_interface_to_routing(datagram);
  sendmsg(socket_.get(), &datagram, 0);
}

}  // namespace sipauth::tool
