#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "trace/capture/dissector.hpp"
#include "trace/trace.hpp"

// libpcap reads a pcapng only while all its interfaces are alike, which those of a merged file are
// not. The format is that of draft-ietf-opsawg-pcapng.
namespace sipauth::trace {
namespace {

class BlockReader {
 public:
  BlockReader(const Input& input, Dissector& dissector) : input_(input), dissector_(dissector) {}

  Result<void> read() && {
    std::size_t blocks = 0;
    while (next_block() && use_block()) ++blocks;
    if (problem_ && blocks == 0) return Error{Errc::malformed, std::string(problem_->text)};
    if (problem_) dissector_.break_off(problem_->cause, problem_->text);
    return {};
  }

 private:
  enum Type : std::uint32_t {
    interface_description = 1,
    obsolete_packet = 2,
    simple_packet = 3,
    enhanced_packet = 6,
    section_header = 0x0a0d0d0a,
  };

  struct Interface {
    unsigned link_type;
    long double ticks_a_second = 1e6L;
    std::int64_t offset = 0;
  };

  struct Problem {
    Skip cause;
    std::string_view text;
  };

  /// The type, the length, and the length again.
  static constexpr std::size_t frame_size = 12;

  bool fail(Skip cause, std::string_view text) {
    problem_ = {cause, text};
    return false;
  }

  [[nodiscard]] std::uint64_t field(std::size_t offset, std::size_t size) const {
    std::uint64_t number = 0;
    for (std::size_t i = 0; i < size && offset + size <= block_.size(); ++i)
      number = number << 8U | number_at(block_, offset + (big_endian_ ? i : size - 1 - i), 1);
    return number;
  }

  bool next_block() {
    constexpr std::size_t largest_block = std::size_t{16} << 20U;
    constexpr std::string_view truncated = "truncated pcapng block";
    block_.resize(frame_size);
    const std::size_t count = fill(input_, block_);
    if (count < frame_size) return count != 0 && fail(Skip::cut_off, truncated);
    if (field(0, 4) == section_header) {
      constexpr std::uint32_t byte_order_mark = 0x1a2b3c4d;
      big_endian_ = number_at(block_, 8, 4) == byte_order_mark;
      if (field(8, 4) != byte_order_mark)
        return fail(Skip::damaged, "a pcapng section has no byte-order mark");
      interfaces_.clear();
    }
    const std::size_t size = field(4, 4);
    if (size < frame_size || size % 4 != 0 || size > largest_block)
      return fail(Skip::damaged, "a pcapng block has an impossible length, or one over 16 MiB");
    block_.resize(size);
    if (fill(input_, std::span(block_).subspan(frame_size)) < size - frame_size)
      return fail(Skip::cut_off, truncated);
    return field(size - 4, 4) == size || fail(Skip::damaged, "a pcapng block has two lengths");
  }

  bool use_block() {
    const std::uint64_t ticks = field(12, 4) << 32U | field(16, 4);
    switch (field(0, 4)) {
      case interface_description: return add_interface();
      case enhanced_packet: return add_packet(field(8, 4), 28, field(20, 4), ticks);
      case obsolete_packet: return add_packet(field(8, 2), 28, field(20, 4), ticks);
      case simple_packet: return add_packet(0, 12, field(8, 4), std::nullopt);
      default: return true;
    }
  }

  bool add_interface() {
    constexpr std::size_t most_interfaces = 65536;
    constexpr std::uint64_t resolution_option = 9;
    constexpr std::uint64_t offset_option = 14;
    if (interfaces_.size() == most_interfaces)
      return fail(Skip::damaged, "a pcapng section has over 65536 interfaces");
    Interface added{static_cast<unsigned>(field(8, 2))};
    for (std::size_t at = 16; at + 8 < block_.size(); at += 4 + (field(at + 2, 2) + 3) / 4 * 4) {
      if (field(at, 2) == offset_option) added.offset = static_cast<std::int64_t>(field(at + 4, 8));
      if (field(at, 2) != resolution_option) continue;
      const std::uint64_t power = field(at + 4, 1);
      added.ticks_a_second = std::pow(power < 128 ? 10.0L : 2.0L, static_cast<int>(power % 128));
    }
    interfaces_.push_back(added);
    return true;
  }

  bool add_packet(std::size_t index, std::size_t start, std::size_t size,
                  std::optional<std::uint64_t> ticks) {
    if (index >= interfaces_.size())
      return fail(Skip::damaged, "a packet is from an interface that the pcapng does not describe");
    const Interface& from = interfaces_[index];
    std::optional<Time> time;
    if (ticks) {
      const long double seconds = static_cast<long double>(*ticks) / from.ticks_a_second +
                                  static_cast<long double>(from.offset);
      const auto milliseconds = static_cast<std::int64_t>(std::clamp(seconds, -1.0L, 1e12L) * 1000);
      time = capture_time(milliseconds / 1000, milliseconds % 1000);
    }
    const std::string_view body(block_.data(), block_.size() - 4);
    dissector_.add(from.link_type, after(body, start).substr(0, size), time);
    return true;
  }

  const Input& input_;
  Dissector& dissector_;
  std::string block_;
  bool big_endian_ = false;
  std::vector<Interface> interfaces_;
  std::optional<Problem> problem_;
};

}  // namespace

Result<void> read_pcapng(const Input& input, Dissector& dissector) {
  return BlockReader(input, dissector).read();
}

}  // namespace sipauth::trace
