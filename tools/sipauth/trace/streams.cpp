#include "trace/streams.hpp"

namespace sipauth::trace {

// RFC 9293 §3.1.
void Streams::add(const IpPacket& packet, const Place& place) {
  const std::string_view segment = packet.payload;
  const std::size_t header_size = std::size_t{number_at(segment, 12, 1) >> 4U} * 4;
  if (header_size < 20 || segment.size() < header_size) return;
  place_ = place;
  const std::string_view from_port = segment.substr(0, 2);
  const std::string_view to_port = segment.substr(2, 2);
  const std::uint32_t flags = number_at(segment, 13, 1);
  const bool opens = (flags & 2U) != 0;
  if ((flags & 16U) != 0) {
    on_acknowledged(key_of({packet.destination, to_port, packet.source, from_port}),
                    number_at(segment, 8, 4));
  }
  const std::string_view data = segment.substr(header_size);
  if (data.empty() && !opens) return;

  const std::uint32_t sequence = number_at(segment, 4, 4) + (opens ? 1 : 0);
  const Key key = key_of({packet.source, from_port, packet.destination, to_port});
  std::optional<Flow> flow = flows_.take(key);
  // A number far from the last is of a new connection whose opening was not captured.
  constexpr std::int64_t widest_window = 1 << 24;
  if (!flow || opens || std::abs(flow->widen(sequence) - flow->next) > widest_window) {
    if (flow) close(*flow);
    flow = Flow{endpoint_text(packet.source, number_at(segment, 0, 2)), sequence};
  }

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
  flow.framer.add(bytes.substr(repeated), [&](std::string_view message) {
    flow.speaks_sip = true;
    sink_({message, flow.source, place_});
  });
  lost_ += flow.framer.take_skipped();
}

void Streams::deliver_early(Flow& flow) {
  while (!flow.early.empty() && flow.early.begin()->first <= flow.next) {
    const auto segment = flow.early.extract(flow.early.begin());
    flow.early_bytes -= segment.mapped().size();
    deliver(flow, segment.key(), segment.mapped());
  }
}

void Streams::skip_gap(Flow& flow) {
  if (flow.speaks_sip || flow.framer.in_message()) ++lost_;
  flow.framer = {};
  flow.next = flow.early.begin()->first;
  deliver_early(flow);
}

void Streams::close(Flow& flow) {
  while (!flow.early.empty()) skip_gap(flow);
  if (flow.framer.in_message()) ++lost_;
}

void Streams::keep(Key key, Flow flow) {
  const std::size_t bytes = flow.early_bytes + 96 * flow.early.size() + flow.framer.heap_bytes();
  flows_.put(key, std::move(flow), bytes);
}

std::size_t Streams::finish() {
  flows_.drop_all();
  return lost_;
}

}  // namespace sipauth::trace
