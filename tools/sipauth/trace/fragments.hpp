#pragma once

#include <map>
#include <optional>
#include <string>

#include "sipauth/environment.hpp"
#include "trace/packet.hpp"
#include "trace/recent.hpp"

namespace sipauth::trace {

/// Puts IP fragments together, in any order.
class Fragments {
 public:
  Fragments() = default;
  Fragments(const Fragments&) = delete;
  Fragments& operator=(const Fragments&) = delete;

  /// The whole payload, once `fragment` of `packet` completes it.
  std::optional<std::string> add(const IpPacket& packet, const Fragment& fragment, Time now);

  /// Gives up on the rest. Returns how many SIP datagrams were never completed.
  std::size_t finish();

 private:
  struct Datagram {
    std::map<std::size_t, std::string> pieces{};
    Time last_seen{};
    std::size_t bytes = 0;
    std::optional<std::size_t> size{};
  };

  void count_loss(const Datagram& datagram);

  std::size_t lost_ = 0;
  Recent<Datagram> open_{4, [this](Datagram& datagram) { count_loss(datagram); }};
};

}  // namespace sipauth::trace
