#include "trace/trace.hpp"

#include <algorithm>
#include <array>

#include "trace/inflater.hpp"

namespace sipauth::trace {
namespace {

using Reader = Result<Reading> (*)(const Input&, const Sink&);

Result<Reading> refuse_compressed(const Input& /*input*/, const Sink& /*sink*/) {
  return Error{Errc::not_understood,
               "the file is compressed, and not just with gzip; unpack it first"};
}

struct FileFormat {
  std::string_view magic;
  Reader read;
};

constexpr std::string_view gzip_magic = "\x1f\x8b";

constexpr auto file_formats = std::to_array<FileFormat>({
    // In microseconds, in nanoseconds and in the modified form, in either byte order.
    {"\xa1\xb2\xc3\xd4", read_pcap},
    {"\xd4\xc3\xb2\xa1", read_pcap},
    {"\xa1\xb2\x3c\x4d", read_pcap},
    {"\x4d\x3c\xb2\xa1", read_pcap},
    {"\xa1\xb2\xcd\x34", read_pcap},
    {"\x34\xcd\xb2\xa1", read_pcap},
    {"\n\r\r\n", read_pcapng},
    // A second gzip, zstd, xz, LZ4, bzip2 and zip.
    {gzip_magic, refuse_compressed},
    {"\x28\xb5\x2f\xfd", refuse_compressed},
    {"\xfd\x37zX", refuse_compressed},
    {"\x04\x22\x4d\x18", refuse_compressed},
    {"BZh9", refuse_compressed},
    {"PK\x03\x04", refuse_compressed},
});

// Reads with the first bytes put back, or with `read_gzip` if they are gzip's and it is given.
Result<Reading> read_by_magic(const Input& input, const Sink& sink, Reader read_gzip) {
  std::array<char, 4> buffer{};
  const std::string_view first(buffer.data(), fill(input, buffer));
  const auto* format = std::ranges::find_if(
      file_formats, [&](const FileFormat& known) { return first.starts_with(known.magic); });
  Reader read = format != file_formats.end() ? format->read : read_log;
  if (read_gzip != nullptr && first.starts_with(gzip_magic)) read = read_gzip;
  return read(chained(first, &input), sink);
}

Result<Reading> read_gzipped(const Input& input, const Sink& sink) {
  Inflater inflater(Inflater::Format::gzip);
  std::string chunk(65536, 0);
  std::string_view unread;
  bool ended = false;
  const auto unpack = [&](std::span<char> out) -> std::size_t {
    while (!ended) {
      if (const std::size_t count = inflater.run(unread, out); count != 0) return count;
      ended = inflater.state() == Inflater::State::failed;
      if (ended || !unread.empty()) continue;
      unread = {chunk.data(), input(chunk)};
      ended = unread.empty();
    }
    return 0;
  };
  auto reading = read_by_magic(unpack, sink, nullptr);
  if (!ended || inflater.state() == Inflater::State::between_streams) return reading;
  const bool damaged = inflater.state() == Inflater::State::failed;
  const std::string problem = damaged ? "the gzip data is damaged" : "the gzip data is cut off";
  if (!reading) return Error{Errc::malformed, problem};
  if (damaged || !reading->cut_off) sink.lost({damaged ? Skip::damaged : Skip::cut_off});
  reading->cut_off = true;
  reading->warnings.push_back(problem);
  return reading;
}

}  // namespace

std::size_t fill(const Input& input, std::span<char> buffer) {
  std::size_t size = 0;
  while (size < buffer.size()) {
    const std::size_t count = input(buffer.subspan(size));
    if (count == 0) break;
    size += count;
  }
  return size;
}

Input chained(std::string_view first, const Input* rest) {
  return [first, rest](std::span<char> out) mutable -> std::size_t {
    if (first.empty()) return rest != nullptr ? (*rest)(out) : 0;
    const std::size_t count = first.copy(out.data(), out.size());
    first.remove_prefix(count);
    return count;
  };
}

Result<Reading> read_trace(const Input& input, const Sink& sink) {
  return read_by_magic(input, sink, read_gzipped);
}

}  // namespace sipauth::trace
