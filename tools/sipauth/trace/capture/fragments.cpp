#include "trace/capture/fragments.hpp"

#include <algorithm>
#include <utility>

namespace sipauth::trace {

std::optional<std::string> Fragments::add(const Packet& packet, const Fragment& fragment,
                                          const Place& place) {
  constexpr std::size_t most_pieces = 256;
  const Key key =
      key_of({packet.source, packet.destination, fragment.id, std::to_string(packet.kind.number)});
  Datagram datagram = open_.take(key).value_or(Datagram());
  // Identifiers come round again, so a late fragment, or other bytes at a known place, belong to a
  // new datagram.
  const auto known = datagram.pieces.find(fragment.offset);
  if (datagram.pieces.size() == most_pieces ||
      place.time.value_or(Time()) - datagram.last_seen.time.value_or(Time()) >
          std::chrono::seconds(30) ||
      (known != datagram.pieces.end() && known->second != packet.payload)) {
    report_loss(std::exchange(datagram, {}));
  }
  if (datagram.pieces.try_emplace(fragment.offset, packet.payload).second)
    datagram.bytes += packet.payload.size();
  datagram.last_seen = place;
  if (datagram.pieces.size() == 1) datagram.ends = packet.ends();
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
  open_.put(key, {.last_seen = place, .was_completed = true});
  return whole;
}

void Fragments::report_loss(const Datagram& datagram) {
  if (datagram.was_completed) return;
  std::string seen;
  for (const auto& [offset, piece] : datagram.pieces) seen.append(piece);
  if (shows_sip(seen) || shows_login(seen))
    sink_.lost({Skip::missing_fragment, seen, datagram.ends, datagram.last_seen});
}

}  // namespace sipauth::trace
