#include "trace/capture/streams.hpp"

#include <cstdlib>

namespace sipauth::trace {
namespace {

Key end_key(std::string_view address, unsigned port) { return key_of({address}) + Key{port}; }

enum TcpFlag : std::uint8_t { syn_flag = 2, rst_flag = 4, ack_flag = 16 };

}  // namespace

// RFC 9293 §3.1.
void Streams::add_segment(Packet packet, const Place& place) {
  const std::string_view segment = packet.payload;
  const std::size_t header_size = std::size_t{number_at(segment, 12, 1) >> 4U} * 4;
  if (header_size < 20 || segment.size() < header_size) return;
  packet.source_port = number_at(segment, 0, 2);
  packet.destination_port = number_at(segment, 2, 2);
  const Key from = end_key(packet.source, packet.source_port);
  const Key to = end_key(packet.destination, packet.destination_port);
  const std::uint32_t flags = number_at(segment, 13, 1);
  const bool opens = (flags & syn_flag) != 0;
  note_handshake(packet, flags);
  if ((flags & ack_flag) != 0) on_acknowledged(to + from, number_at(segment, 8, 4));
  const std::string_view data = segment.substr(header_size);
  if (data.empty() && !opens) return;

  const std::uint32_t sequence = number_at(segment, 4, 4) + (opens ? 1 : 0);
  const Key key = from + to;
  std::optional<Flow> flow = flows_.take(key);
  // A number far from the last is of a new connection whose opening was not captured.
  constexpr std::int64_t widest_window = 1 << 24;
  if (!flow || opens || std::abs(flow->widen(sequence) - flow->next) > widest_window) {
    if (flow) close(*flow);
    flow = Flow{packet.ends(), sequence};
  }
  flow->last_seen = place;

  const std::int64_t start = flow->widen(sequence);
  if (start <= flow->next) {
    deliver(*flow, start, data);
    deliver_early(*flow);
  } else if (std::string& slot = flow->early[start]; data.size() > slot.size()) {
    flow->early_bytes += data.size() - slot.size();
    slot = data;
  }
  while (flow->early_bytes > max_message || flow->early.size() > 1024) skip_gap(*flow);
  keep(key, std::move(*flow));
}

void Streams::note_handshake(const Packet& packet, std::uint32_t flags) const {
  if (!sink_.handshake || (flags & (syn_flag | rst_flag)) == 0) return;
  Ends ends = packet.ends();
  if ((flags & (ack_flag | rst_flag)) == 0) return sink_.handshake(Handshake::asked, ends);
  std::swap(ends.source, ends.destination);
  sink_.handshake((flags & rst_flag) != 0 ? Handshake::refused : Handshake::accepted, ends);
}

void Streams::add_in_order(const Packet& packet, const Place& place) {
  const Key key = end_key(packet.source, packet.source_port) +
                  end_key(packet.destination, packet.destination_port) + key_of({"in order"});
  Flow flow = flows_.take(key).value_or(Flow{packet.ends()});
  flow.last_seen = place;
  // Wireshark exports the start of a message again each time that more of it has come.
  const std::string_view known = flow.connection.unfinished();
  deliver(flow, flow.next,
          after(packet.payload, packet.payload.starts_with(known) ? known.size() : 0));
  keep(key, std::move(flow));
}

StreamOutput Streams::output_of(const Flow& flow) const {
  return {
      [this, &flow](std::string_view message) { on_message_(message, flow.ends, flow.last_seen); },
      [this, &flow](Skip cause, std::string_view text) {
        sink_.lost({cause, text, flow.ends, flow.last_seen});
      }};
}

// What the peer has acknowledged will not be sent again: the capture missed it.
void Streams::on_acknowledged(Key key, std::uint32_t sequence) {
  const auto is_missed = [&](const Flow& flow) {
    return !flow.early.empty() && flow.widen(sequence) >= flow.early.begin()->first;
  };
  const Flow* known = flows_.find(key);
  auto flow = known != nullptr && is_missed(*known) ? flows_.take(key) : std::nullopt;
  if (!flow) return;
  while (is_missed(*flow)) skip_gap(*flow);
  keep(key, std::move(*flow));
}

void Streams::deliver(Flow& flow, std::int64_t start, std::string_view bytes) {
  const auto repeated = static_cast<std::size_t>(flow.next - start);
  if (repeated >= bytes.size()) return;
  flow.next = start + std::ssize(bytes);
  flow.connection.add(bytes.substr(repeated), output_of(flow));
}

void Streams::deliver_early(Flow& flow) {
  while (!flow.early.empty() && flow.early.begin()->first <= flow.next) {
    const auto segment = flow.early.extract(flow.early.begin());
    flow.early_bytes -= segment.mapped().size();
    deliver(flow, segment.key(), segment.mapped());
  }
}

void Streams::skip_gap(Flow& flow) {
  flow.connection.skip_gap(output_of(flow));
  flow.next = flow.early.begin()->first;
  deliver_early(flow);
}

void Streams::close(Flow& flow) {
  while (!flow.early.empty()) skip_gap(flow);
  flow.connection.end(output_of(flow));
}

void Streams::keep(Key key, Flow flow) {
  const std::size_t bytes =
      flow.early_bytes + 96 * flow.early.size() + flow.connection.heap_bytes();
  flows_.put(key, std::move(flow), bytes);
}

}  // namespace sipauth::trace
