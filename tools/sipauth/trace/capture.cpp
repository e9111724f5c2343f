#include <netinet/in.h>
#include <pcap/pcap.h>

#include <array>
#include <cstdio>
#include <memory>

#include "base/message.hpp"
#include "trace/fragments.hpp"
#include "trace/streams.hpp"
#include "trace/trace.hpp"

namespace sipauth::trace {
namespace {

using Capture = std::unique_ptr<pcap_t, decltype(&pcap_close)>;

Result<Capture> open_capture(Input& input) {
  cookie_io_functions_t functions{};
  functions.read = [](void* cookie, char* buffer, std::size_t size) {
    return static_cast<ssize_t>((*static_cast<Input*>(cookie))({buffer, size}));
  };
  std::FILE* file = fopencookie(&input, "r", functions);
  if (file == nullptr) return Error{Errc::io, "cannot open the capture"};
  std::array<char, PCAP_ERRBUF_SIZE> problem{};
  Capture capture(pcap_fopen_offline(file, problem.data()), pcap_close);
  if (capture) return capture;
  std::fclose(file);
  return Error{Errc::malformed, problem.data()};
}

std::optional<Time> time_of(const timeval& stamp) {
  constexpr std::int64_t year_9999 = 253'370'764'800;
  if (stamp.tv_sec < 0 || stamp.tv_sec > year_9999) return std::nullopt;
  return Time(std::chrono::seconds(stamp.tv_sec) + std::chrono::milliseconds(stamp.tv_usec / 1000));
}

class Transports {
 public:
  explicit Transports(const Sink& sink) : sink_(sink), streams_(sink) {}

  void add(IpPacket packet, const Place& place) {
    std::optional<std::string> whole;
    if (packet.fragment) {
      whole = fragments_.add(packet, *packet.fragment, place.time.value_or(Time()));
      if (!whole) return;
      packet.payload = *whole;
      packet.fragment.reset();
      skip_extensions(packet);
      if (packet.fragment) return;
    }
    if (packet.protocol == IPPROTO_TCP) streams_.add(packet, place);
    if (packet.protocol == IPPROTO_UDP) add_datagram(packet, place);
  }

  void finish(Reading& reading) {
    reading.warn_of(snapped_, "SIP datagrams cut short by the snapshot length (capture with -s 0)");
    reading.warn_of(
        fragments_.finish(),
        "SIP datagrams that lack a fragment (a filter on the port drops all but the first)");
    reading.warn_of(streams_.finish(), "SIP messages over TCP that are incomplete or unreadable");
  }

 private:
  void add_datagram(const IpPacket& packet, const Place& place) {
    constexpr std::size_t header_size = 8;
    if (packet.payload.size() <= header_size) return;
    const std::string_view text = packet.payload.substr(header_size);
    if (!detail::starts_message(text)) return;
    if (number_at(packet.payload, 4, 2) > packet.payload.size()) {
      ++snapped_;
      if (text.find("\r\n\r\n") == std::string_view::npos) return;
    }
    sink_({text, endpoint_text(packet.source, number_at(packet.payload, 0, 2)), place});
  }

  const Sink& sink_;
  Fragments fragments_;
  Streams streams_;
  std::size_t snapped_ = 0;
};

}  // namespace

Result<Reading> read_capture(const Input& input, const Sink& sink) {
  Input cookie = input;
  const auto capture = open_capture(cookie);
  if (!capture) return capture.error();
  const int link_type = pcap_datalink(capture->get());
  if (!is_known_link(link_type)) {
    return Error{Errc::not_understood, std::string("cannot read the link type ") +
                                           pcap_datalink_val_to_description_or_dlt(link_type)};
  }

  Transports transports(sink);
  pcap_pkthdr* header = nullptr;
  const unsigned char* data = nullptr;
  std::size_t count = 0;
  int status = 0;
  while ((status = pcap_next_ex(capture->get(), &header, &data)) == 1) {
    ++count;
    const std::string_view frame(reinterpret_cast<const char*>(data), header->caplen);
    if (const auto packet = ip_packet_of(link_type, frame))
      transports.add(*packet, {Place::Unit::packet, count, time_of(header->ts)});
  }
  Reading reading{.is_capture = true, .cut_off = status == PCAP_ERROR};
  if (reading.cut_off) {
    reading.warnings.push_back(std::string("the capture is cut off or unreadable after packet ") +
                               std::to_string(count) + ": " + pcap_geterr(capture->get()));
  }
  transports.finish(reading);
  return reading;
}

}  // namespace sipauth::trace
