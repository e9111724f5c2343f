#include "trace/trace.hpp"

#include <algorithm>
#include <array>

namespace sipauth::trace {

Result<Reading> read_trace(const Input& input, const Sink& sink) {
  std::array<char, 4> first{};
  std::size_t size = 0;
  while (size < first.size()) {
    const std::size_t count = input(std::span(first).subspan(size));
    if (count == 0) break;
    size += count;
  }
  std::string_view unread(first.data(), size);
  if (unread.starts_with("\x1f\x8b") || unread == "\x28\xb5\x2f\xfd") {
    return Error{Errc::not_understood, "the file is compressed; pipe it through zcat or zstdcat"};
  }
  // pcap in microseconds, in nanoseconds and in its modified form, in either byte order; pcapng.
  constexpr std::array<std::string_view, 7> magics = {
      "\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1",
      "\xa1\xb2\xcd\x34", "\x34\xcd\xb2\xa1", "\n\r\r\n"};
  const auto read = std::ranges::count(magics, unread) != 0 ? read_capture : read_log;
  return read(
      [&](std::span<char> out) {
        if (unread.empty()) return input(out);
        const std::size_t count = unread.copy(out.data(), out.size());
        unread.remove_prefix(count);
        return count;
      },
      sink);
}

}  // namespace sipauth::trace
