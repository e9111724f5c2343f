#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

// For the few dozen bytes of a parameter, a call to memcpy or memcmp costs more than its work.
// These take whole words, and let the last one overlap the one before it.
namespace sipauth::detail {

/// Sixteen bytes in the compiler's portable vectors: SSE2 on x86-64, and NEON on ARM64.
using Block = std::uint8_t __attribute__((vector_size(16)));
using SignedBlock = std::int8_t __attribute__((vector_size(16)));

template <typename Word>
Word load(const void* from) {
  Word word;
  std::memcpy(&word, from, sizeof word);
  return word;
}

/// Between this machine's byte order and the network's, in either direction.
constexpr std::uint64_t big_endian(std::uint64_t word) {
  return std::endian::native == std::endian::big ? word : __builtin_bswap64(word);
}

/// Has the processor start to fetch this memory, to read it or also to write it.
template <bool to_write = false>
void prefetch_memory(const void* address) {
  __builtin_prefetch(address, to_write ? 1 : 0);
  // Or GCC finds that the caller has no effect, and drops the call to it.
  asm volatile("");
}

inline void store(Block block, void* to) { std::memcpy(to, &block, sizeof block); }

/// All ones in each byte from `first` to `last`, and zero in the others. Not for 0 to 255.
inline Block within(Block block, std::uint8_t first, std::uint8_t last) {
  // SSE2 compares signed bytes only, so the range is moved to their top.
  return std::bit_cast<Block>(
      std::bit_cast<SignedBlock>(block + static_cast<std::uint8_t>(127 - last)) >
      static_cast<std::int8_t>(126 - (last - first)));
}

inline bool all_set(Block block) {
  const auto [low, high] = std::bit_cast<std::array<std::uint64_t, 2>>(~block);
  return (low | high) == 0;
}

[[gnu::always_inline]] inline void copy_short(std::string_view text, char* to) {
  const char* from = text.data();
  const std::size_t size = text.size();
  const auto copy_ends = [&](std::size_t width) __attribute__((always_inline)) {
    std::memcpy(to, from, width);
    std::memcpy(to + size - width, from + size - width, width);
  };
  if (size > 64) {
    std::memcpy(to, from, size);
  } else if (size >= 32) {
    copy_ends(32);
  } else if (size >= 16) {
    copy_ends(16);
  } else if (size >= 8) {
    copy_ends(8);
  } else if (size >= 4) {
    copy_ends(4);
  } else {
    for (std::size_t i = 0; i < size; ++i) to[i] = from[i];
  }
}

/// Not in constant time.
inline bool same_bytes(std::string_view a, std::string_view b) {
  const std::size_t size = a.size();
  if (size != b.size()) return false;
  const auto same_ends = [&]<typename Word>(Word) {
    const std::size_t last = size - sizeof(Word);
    return load<Word>(a.data()) == load<Word>(b.data()) &&
           load<Word>(a.data() + last) == load<Word>(b.data() + last);
  };
  if (size > 16 || size < 4) return a == b;
  return size >= 8 ? same_ends(std::uint64_t()) : same_ends(std::uint32_t());
}

}  // namespace sipauth::detail
