#pragma once

#include <sodium/utils.h>

#include <cstddef>
#include <cstring>
#include <memory>
#include <string_view>
#include <vector>

namespace sipauth::detail {

/// Zeroes memory in a way that the optimiser cannot drop.
[[gnu::always_inline]] inline void wipe(void* data, std::size_t size) noexcept {
  // Every copy of an HA1 is wiped, and for so few bytes libsodium's calls cost more than the
  // stores.
  if (__builtin_constant_p(size) == 0 || size > 80) return sodium_memzero(data, size);
  std::memset(data, 0, size);
  // The compiler must assume that this reads the zeros.
  asm volatile("" : : "r"(data) : "memory");
}

template <typename T>
struct WipingAllocator {
  using value_type = T;

  WipingAllocator() = default;
  template <typename U>
  WipingAllocator(const WipingAllocator<U>& /*other*/) noexcept {}

  T* allocate(std::size_t count) { return std::allocator<T>().allocate(count); }
  void deallocate(T* data, std::size_t count) noexcept {
    wipe(data, count * sizeof(T));
    std::allocator<T>().deallocate(data, count);
  }
  bool operator==(const WipingAllocator&) const = default;
};

/// Text that may hold secrets. Every buffer it has used is wiped, which std::string cannot
/// promise for the short ones that it keeps inside itself.
class WipedText {
 public:
  WipedText() = default;
  explicit WipedText(std::string_view text) : bytes_(text.begin(), text.end()) {}

  void append(std::string_view text) { bytes_.insert(bytes_.end(), text.begin(), text.end()); }
  void push_back(char c) { bytes_.push_back(c); }

  [[nodiscard]] std::string_view view() const noexcept { return {bytes_.data(), bytes_.size()}; }

 private:
  std::vector<char, WipingAllocator<char>> bytes_;
};

}  // namespace sipauth::detail
