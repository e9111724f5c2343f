#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>

// The memory is made of words, each a whole entry. So processes share it without a lock, and one
// that is killed leaves nothing half written.
namespace sipauth::detail {

using Word = std::atomic<std::uint64_t>;
static_assert(Word::is_always_lock_free);

/// One line of the processor's cache. A word of zero is free.
struct alignas(64) Line {
  std::array<Word, 8> words;
};

/// Picks by the low half of the hash, so that an entry can keep the high bits to be known by.
inline Line& line_for(std::span<Line> lines, std::uint64_t hash) {
  return lines[static_cast<std::size_t>((hash & 0xffffffffU) * lines.size() >> 32U)];
}

/// `width` bits of a word, from bit `lowest` up.
template <unsigned lowest, unsigned width>
struct BitField {
  static constexpr std::uint64_t largest = (std::uint64_t{1} << width) - 1;

  static constexpr std::uint64_t of(std::uint64_t word) { return word >> lowest & largest; }
  /// Drops what does not fit.
  static constexpr std::uint64_t with(std::uint64_t value) { return (value & largest) << lowest; }
  /// How far `later` is past the word's value, for a field that holds a time and wraps round.
  static constexpr std::uint64_t until(std::uint64_t word, std::uint64_t later) {
    return (later - of(word)) & largest;
  }
};

}  // namespace sipauth::detail
