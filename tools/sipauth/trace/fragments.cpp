#include "trace/fragments.hpp"

#include "base/message.hpp"

namespace sipauth::trace {

std::optional<std::string> Fragments::add(const IpPacket& packet, const Fragment& fragment,
                                          Time now) {
  constexpr std::size_t most_pieces = 256;
  const Key key =
      key_of({packet.source, packet.destination, fragment.id, std::to_string(packet.protocol)});
  Datagram datagram = open_.take(key).value_or(Datagram());
  // Identifiers come round again, so a late fragment, or other bytes at a known place, belong to a
  // new datagram.
  const auto known = datagram.pieces.find(fragment.offset);
  if (datagram.pieces.size() == most_pieces ||
      now - datagram.last_seen > std::chrono::seconds(30) ||
      (known != datagram.pieces.end() && known->second != packet.payload)) {
    count_loss(std::exchange(datagram, {}));
  }
  if (datagram.pieces.try_emplace(fragment.offset, packet.payload).second)
    datagram.bytes += packet.payload.size();
  datagram.last_seen = now;
  if (!fragment.more) datagram.size = fragment.offset + packet.payload.size();

  std::size_t covered = 0;
  for (const auto& [offset, piece] : datagram.pieces) {
    if (offset <= covered) covered = std::max(covered, offset + piece.size());
  }
  if (covered != datagram.size) {
    const std::size_t bytes = datagram.bytes + 96 * datagram.pieces.size();
    open_.put(key, std::move(datagram), bytes);
    return std::nullopt;
  }
  std::string whole(covered, 0);
  for (const auto& [offset, piece] : datagram.pieces) {
    if (offset < covered) piece.copy(&whole[offset], covered - offset);
  }
  return whole;
}

void Fragments::count_loss(const Datagram& datagram) {
  constexpr std::size_t udp_header = 8;
  const auto first = datagram.pieces.find(0);
  if (first == datagram.pieces.end() || first->second.size() < udp_header) return;
  if (detail::starts_message(std::string_view(first->second).substr(udp_header))) ++lost_;
}

std::size_t Fragments::finish() {
  open_.drop_all();
  return lost_;
}

}  // namespace sipauth::trace
