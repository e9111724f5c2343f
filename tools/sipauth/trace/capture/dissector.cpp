#include "trace/capture/dissector.hpp"

#include <netinet/in.h>
#include <pcap/pcap.h>

#include <forward_list>

#include "base/message.hpp"
#include "trace/capture/layers.hpp"

namespace sipauth::trace {

Dissector::Dissector(const Sink& sink)
    : sink_(sink),
      fragments_(sink),
      streams_(sink, [this](std::string_view message, const Ends& ends, const Place& place) {
        on_stream_message(message, ends, place);
      }) {}

void Dissector::add(unsigned link_type, std::string_view frame, std::optional<Time> time) {
  constexpr int most_layers = 48;
  constexpr std::size_t most_links_named = 8;
  const Place place{Place::Unit::packet, ++position_, time};
  ++packets_;
  if (time && sink_.tick) sink_.tick(*time);
  if (!is_known_link(link_type) && unknown_links_.size() < most_links_named)
    unknown_links_.insert(link_type);

  Packet packet{{Space::link_type, link_type}, frame};
  std::forward_list<std::string> reassembled;
  for (int depth = 0; depth < most_layers && packet.kind.space < Space::message; ++depth) {
    if (packet.fragment) {
      auto whole = fragments_.add(packet, *packet.fragment, place);
      if (!whole) return;
      packet.payload = reassembled.emplace_front(std::move(*whole));
      packet.fragment.reset();
    }
    if (packet.kind == Kind{Space::ip_protocol, IPPROTO_TCP})
      return streams_.add_segment(packet, place);
    if (const std::string_view quote = undelivered_in(packet);
        sink_.bounced && !quote.empty() && detail::starts_message(quote))
      return sink_.bounced(quote.substr(0, quote.rfind('\n') + 1));
    // SIP is on any port, a tunnel's too.
    if (packet.kind.space == Space::datagram && detail::starts_message(packet.payload))
      return deliver_message(packet, place, !reassembled.empty());
    peel(packet);
  }
  packet.kind.space == Space::stream ? streams_.add_in_order(packet, place)
                                     : deliver(packet, place);
}

void Dissector::on_stream_message(std::string_view message, const Ends& ends, const Place& place) {
  if (message.starts_with(hep_magic)) {
    Packet packet{{Space::datagram}, message};
    peel(packet);
    deliver(packet, place);
  } else if (detail::starts_message(message)) {
    sink_.found({message, ends, place});
  } else if (shows_sip(message)) {
    sink_.lost({Skip::unknown_wrapping, message, ends, place});
  }
}

void Dissector::deliver(const Packet& packet, const Place& place) {
  const std::string_view text = packet.payload;
  const auto lose = [&](Skip cause) {
    sink_.lost({cause, shows_sip(text) ? text : "", packet.ends(), place});
  };
  if (packet.kind.space == Space::other) return;
  if (packet.kind.space == Space::closed) return lose(static_cast<Skip>(packet.kind.number));
  if (packet.kind.space != Space::message || !detail::starts_message(text)) {
    if (shows_sip(text)) lose(Skip::unknown_wrapping);
    return;
  }
  deliver_message(packet, place, false);
}

void Dissector::deliver_message(const Packet& packet, const Place& place, bool was_fragmented) {
  const std::string_view text = packet.payload;
  if (packet.snapped) {
    const bool has_head = text.find("\r\n\r\n") != std::string_view::npos;
    sink_.lost({has_head ? Skip::snapped_body : Skip::snapped, text, packet.ends(), place});
    if (!has_head) return;
  }
  sink_.found(
      {.text = text, .ends = packet.ends(), .place = place, .was_fragmented = was_fragmented});
}

void Dissector::break_off(Skip cause, std::string_view problem) {
  breaks_.push_back(std::string("the capture is cut off or unreadable after packet ")
                        .append(std::to_string(position_ - file_start_))
                        .append(": ")
                        .append(problem));
  sink_.lost({.cause = cause, .place = {Place::Unit::packet, position_ + 1}});
}

void Dissector::finish(Reading& reading) {
  fragments_.finish();
  streams_.finish();
  reading.packets = packets_;
  reading.cut_off = reading.cut_off || !breaks_.empty();
  reading.warnings.insert(reading.warnings.begin(), breaks_.begin(), breaks_.end());
  for (const unsigned link_type : unknown_links_)
    reading.warnings.push_back(unknown_link_text(link_type));
}

std::optional<Time> capture_time(std::int64_t seconds, std::int64_t milliseconds) {
  constexpr std::int64_t year_9999 = 253'370'764'800;
  if (seconds < 0 || seconds > year_9999) return std::nullopt;
  return Time(std::chrono::seconds(seconds) + std::chrono::milliseconds(milliseconds));
}

std::string unknown_link_text(unsigned link_type) {
  return std::string("cannot read the link type ") +
         pcap_datalink_val_to_description_or_dlt(static_cast<int>(link_type));
}

}  // namespace sipauth::trace
