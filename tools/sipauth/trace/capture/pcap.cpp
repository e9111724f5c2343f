#include <pcap/pcap.h>

#include <array>
#include <cstdio>
#include <memory>

#include "trace/capture/dissector.hpp"
#include "trace/capture/layers.hpp"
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

}  // namespace

Result<void> read_pcap(const Input& input, Dissector& dissector) {
  Input cookie = chained({}, &input);
  const auto capture = open_capture(cookie);
  if (!capture) return capture.error();
  const auto link_type = static_cast<unsigned>(pcap_datalink(capture->get()));
  if (!is_known_link(link_type)) return Error{Errc::not_understood, unknown_link_text(link_type)};

  pcap_pkthdr* header = nullptr;
  const unsigned char* data = nullptr;
  int status = 0;
  while ((status = pcap_next_ex(capture->get(), &header, &data)) == 1) {
    dissector.add(link_type, {reinterpret_cast<const char*>(data), header->caplen},
                  capture_time(header->ts.tv_sec, header->ts.tv_usec / 1000));
  }
  if (status == PCAP_ERROR) {
    dissector.break_off(std::feof(pcap_file(capture->get())) != 0 ? Skip::cut_off : Skip::damaged,
                        pcap_geterr(capture->get()));
  }
  return {};
}

}  // namespace sipauth::trace
