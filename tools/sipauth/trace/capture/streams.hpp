#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "trace/capture/connection.hpp"
#include "trace/capture/packet.hpp"
#include "trace/recent.hpp"
#include "trace/trace.hpp"

namespace sipauth::trace {

/// Puts TCP segments in order, and hands on the messages in them.
class Streams {
 public:
  using OnMessage = std::function<void(std::string_view, const Ends&, const Place&)>;

  Streams(const Sink& sink, OnMessage on_message)
      : sink_(sink), on_message_(std::move(on_message)) {}
  Streams(const Streams&) = delete;
  Streams& operator=(const Streams&) = delete;

  void add_segment(Packet packet, const Place& place);
  /// For bytes that another program has put in order, such as decrypted TLS records.
  void add_in_order(const Packet& packet, const Place& place);

  /// Hands on what waited behind gaps.
  void finish() { flows_.drop_all(); }

 private:
  /// One direction of a connection.
  struct Flow {
    Ends ends{};
    /// The sequence number of the next byte, which here goes on past 32 bits.
    std::int64_t next = 0;
    std::map<std::int64_t, std::string> early{};
    std::size_t early_bytes = 0;
    Place last_seen{};
    Connection connection{};

    [[nodiscard]] std::int64_t widen(std::uint32_t sequence) const {
      return next + static_cast<std::int32_t>(sequence - static_cast<std::uint32_t>(next));
    }
  };

  [[nodiscard]] StreamOutput output_of(const Flow& flow) const;
  void note_handshake(const Packet& packet, std::uint32_t flags) const;
  void on_acknowledged(Key key, std::uint32_t sequence);
  void deliver(Flow& flow, std::int64_t start, std::string_view bytes);
  void deliver_early(Flow& flow);
  void skip_gap(Flow& flow);
  void close(Flow& flow);
  void keep(Key key, Flow flow);

  const Sink& sink_;
  OnMessage on_message_;
  Recent<Flow> flows_{16, [this](Flow& flow) { close(flow); }};
};

}  // namespace sipauth::trace
