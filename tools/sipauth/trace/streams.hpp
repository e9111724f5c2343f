#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "trace/framer.hpp"
#include "trace/packet.hpp"
#include "trace/recent.hpp"
#include "trace/trace.hpp"

namespace sipauth::trace {

/// Puts TCP segments in order, and hands on the SIP messages in them.
class Streams {
 public:
  explicit Streams(const Sink& sink) : sink_(sink) {}
  Streams(const Streams&) = delete;
  Streams& operator=(const Streams&) = delete;

  void add(const IpPacket& packet, const Place& place);

  /// Hands on what waited behind gaps. Returns how many messages were lost.
  std::size_t finish();

 private:
  /// One direction of a connection.
  struct Flow {
    std::string source{};
    /// The sequence number of the next byte, which here goes on past 32 bits.
    std::int64_t next = 0;
    std::map<std::int64_t, std::string> early{};
    std::size_t early_bytes = 0;
    bool speaks_sip = false;
    Framer framer{};

    [[nodiscard]] std::int64_t widen(std::uint32_t sequence) const {
      return next + static_cast<std::int32_t>(sequence - static_cast<std::uint32_t>(next));
    }
  };

  void on_acknowledged(Key key, std::uint32_t sequence);
  void deliver(Flow& flow, std::int64_t start, std::string_view bytes);
  void deliver_early(Flow& flow);
  void skip_gap(Flow& flow);
  void close(Flow& flow);
  void keep(Key key, Flow flow);

  const Sink& sink_;
  Place place_;
  std::size_t lost_ = 0;
  Recent<Flow> flows_{16, [this](Flow& flow) { close(flow); }};
};

}  // namespace sipauth::trace
