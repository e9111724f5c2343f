#include "trace/reader.hpp"

#include <algorithm>
#include <array>

#include "trace/inflater.hpp"

namespace sipauth::trace {
namespace {

Result<void> refuse_compressed(const Input& /*input*/, Dissector& /*dissector*/) {
  return Error{Errc::not_understood,
               "the file is compressed, and not just with gzip; unpack it first"};
}

struct FileFormat {
  std::string_view magic;
  Result<void> (*read)(const Input&, Dissector&);
};

using Magic = std::array<char, 4>;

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

}  // namespace

Result<void> Reader::read(const Input& input) {
  Magic magic{};
  const std::string_view first(magic.data(), fill(input, magic));
  const Input whole = chained(first, &input);
  return first.starts_with(gzip_magic) ? read_gzipped(whole) : read_plain(whole);
}

Result<void> Reader::read_plain(const Input& input) {
  Magic magic{};
  const std::string_view first(magic.data(), fill(input, magic));
  const Input whole = chained(first, &input);
  const auto* format = std::ranges::find_if(
      file_formats, [&](const FileFormat& known) { return first.starts_with(known.magic); });
  if (format == file_formats.end()) return log_.read(whole, position());
  reading_.is_capture = true;
  dissector_.begin_file(position());
  return format->read(whole, dissector_);
}

Result<void> Reader::read_gzipped(const Input& input) {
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
  const std::size_t breaks_before = dissector_.breaks();
  auto read = read_plain(unpack);
  if (!ended || inflater.state() == Inflater::State::between_streams) return read;
  const bool damaged = inflater.state() == Inflater::State::failed;
  const std::string problem = damaged ? "the gzip data is damaged" : "the gzip data is cut off";
  if (!read) return Error{Errc::malformed, problem};
  if (damaged || dissector_.breaks() == breaks_before)
    sink_.lost({damaged ? Skip::damaged : Skip::cut_off});
  reading_.cut_off = true;
  reading_.warnings.push_back(problem);
  return {};
}

std::size_t Reader::position() const { return std::max(dissector_.position(), log_.position()); }

Reading Reader::finish() {
  dissector_.finish(reading_);
  log_.finish(reading_);
  return reading_;
}

Result<Reading> read_trace(const Input& input, const Sink& sink) {
  Reader reader(sink);
  if (const auto read = reader.read(input); !read) return read.error();
  return reader.finish();
}

std::optional<Time> start_of_capture(const Input& input) {
  constexpr std::size_t most_read = std::size_t{1} << 20U;
  std::optional<Time> start;
  std::size_t size = 0;
  const auto reading = read_trace(
      [&](std::span<char> buffer) {
        const std::size_t count = start || size > most_read ? 0 : input(buffer);
        size += count;
        return count;
      },
      {.found = [](const Sighting&) {},
       .lost = [](const Loss&) {},
       .tick = [&](Time time) { start = start.value_or(time); }});
  return reading && reading->is_capture ? start : std::nullopt;
}

}  // namespace sipauth::trace
