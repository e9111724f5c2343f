#pragma once

#include <map>
#include <optional>
#include <string>

#include "trace/capture/packet.hpp"
#include "trace/recent.hpp"

namespace sipauth::trace {

/// Puts IP fragments together, in any order.
class Fragments {
 public:
  explicit Fragments(const Sink& sink) : sink_(sink) {}
  Fragments(const Fragments&) = delete;
  Fragments& operator=(const Fragments&) = delete;

  /// The whole payload, once `fragment` of `packet` completes it.
  std::optional<std::string> add(const Packet& packet, const Fragment& fragment,
                                 const Place& place);

  /// Gives up on the rest.
  void finish() { open_.drop_all(); }

 private:
  struct Datagram {
    std::map<std::size_t, std::string> pieces{};
    Ends ends{};
    Place last_seen{};
    std::size_t bytes = 0;
    std::optional<std::size_t> size{};
    /// If so, pieces that are left over are copies, which a capture on a bridge has.
    bool was_completed = false;
  };

  void report_loss(const Datagram& datagram);

  const Sink& sink_;
  Recent<Datagram> open_{4, [this](Datagram& datagram) { report_loss(datagram); }};
};

}  // namespace sipauth::trace
