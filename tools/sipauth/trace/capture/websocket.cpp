#include "trace/capture/websocket.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "trace/capture/packet.hpp"

namespace sipauth::trace {
namespace {

struct FrameHeader {
  enum Opcode : std::uint8_t { continuation, text, binary, close = 8, ping, pong };

  explicit FrameHeader(std::string_view bytes)
      : flags(number_at(bytes, 0, 1)), length(number_at(bytes, 1, 1) & 127U) {
    if (length == 126) {
      length = number_at(bytes, 2, 2);
      size += 2;
    } else if (length == 127) {
      length = std::uint64_t{number_at(bytes, 2, 4)} << 32U | number_at(bytes, 6, 4);
      size += 8;
    }
    if ((number_at(bytes, 1, 1) & 128U) == 0) return;
    mask = after(bytes, size).substr(0, 4);
    size += 4;
  }

  [[nodiscard]] unsigned opcode() const { return flags & 15U; }
  [[nodiscard]] bool is_last() const { return (flags & 0x80U) != 0; }
  [[nodiscard]] bool is_compressed() const { return (flags & 0x40U) != 0; }
  [[nodiscard]] bool is_valid() const {
    return (flags & 0x30U) == 0 && (opcode() <= binary || (opcode() >= close && opcode() <= pong));
  }

  [[nodiscard]] std::string payload(std::string_view bytes) const {
    std::string plain(after(bytes, size).substr(0, length));
    for (std::size_t i = 0; i < plain.size() && mask.size() == 4; ++i)
      plain[i] = static_cast<char>(plain[i] ^ mask[i % 4]);
    return plain;
  }

  std::uint32_t flags;
  std::uint64_t length;
  std::size_t size = 2;
  std::string_view mask;
};

}  // namespace

bool starts_sip_frame(std::string_view bytes) {
  constexpr std::size_t enough = 32;
  const FrameHeader header(bytes);
  // A capital letter, as plain SIP starts with, would be the first byte of a compressed frame.
  if (!header.is_valid() || header.is_compressed() ||
      (header.opcode() != FrameHeader::text && header.opcode() != FrameHeader::binary))
    return false;
  const std::string start = header.payload(bytes.substr(0, enough));
  const std::size_t blank = start.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ");
  const std::string_view rest = after(start, blank);
  return start.starts_with("SIP/2.0 ") ||
         (blank >= 3 && (rest.starts_with(" sip") || rest.starts_with(" tel:")));
}

bool are_compressed_frames(std::string_view bytes) {
  while (!bytes.empty()) {
    const FrameHeader header(bytes);
    if (!header.is_valid() || !header.is_compressed() || !header.is_last() ||
        header.opcode() > FrameHeader::binary || header.size > bytes.size() ||
        header.length > bytes.size() - header.size)
      return false;
    bytes.remove_prefix(header.size + header.length);
  }
  return true;
}

std::optional<std::size_t> WebSocket::take_frame(std::string_view bytes,
                                                 const StreamOutput& output) {
  const FrameHeader header(bytes);
  if (bytes.size() < header.size) return 0;
  if (!header.is_valid() || header.length > max_message - message_.size()) return std::nullopt;
  const std::size_t size = header.size + header.length;
  if (bytes.size() < size) return 0;
  if (header.opcode() >= FrameHeader::close) return size;
  if (header.opcode() != FrameHeader::continuation) compressed_ = header.is_compressed();
  message_.append(header.payload(bytes));
  if (!header.is_last()) return size;
  if (compressed_ && !decompress()) return std::nullopt;
  output.found(std::exchange(message_, {}));
  return size;
}

// RFC 7692 §7.2.2.
bool WebSocket::decompress() {
  if (!inflater_) inflater_.emplace(Inflater::Format::raw);
  std::string packed = std::exchange(message_, {});
  if (packed.empty()) return true;
  std::string_view unread = packed.append("\0\0\xff\xff", 4);
  std::array<char, 4096> chunk{};
  std::size_t count = 0;
  do {
    count = inflater_->run(unread, chunk);
    message_.append(chunk.data(), count);
    if (inflater_->state() == Inflater::State::failed || message_.size() > max_message)
      return false;
  } while (inflater_->state() == Inflater::State::in_stream && count == chunk.size());
  return true;
}

}  // namespace sipauth::trace
