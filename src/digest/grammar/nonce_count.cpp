#include "sipauth/nonce_count.hpp"

#include "base/bytes.hpp"
#include "base/hex.hpp"

namespace sipauth {

NonceCount::NonceCount(std::uint32_t value) noexcept : value_(value) {
  for (char& digit : digits_) {
    digit = detail::hex_digit(static_cast<std::uint8_t>(value >> 28U));
    value <<= 4U;
  }
}

std::optional<NonceCount> NonceCount::parse(std::string_view text) noexcept {
  NonceCount count;
  if (text.size() != count.digits_.size()) return std::nullopt;
  std::memcpy(count.digits_.data(), text.data(), count.digits_.size());
  using Words = std::uint64_t __attribute__((vector_size(16)));
  const auto block =
      std::bit_cast<detail::Block>(Words{detail::load<std::uint64_t>(text.data()), 0});
  const detail::Block letters = detail::within(block | 0x20, 'a', 'f');
  const detail::Block good = detail::within(block, '0', '9') | letters;
  if (~detail::load<std::uint64_t>(&good) != 0) return std::nullopt;

  // Each step joins neighbours: nibbles to bytes, to 16 bits, to 32.
  const detail::Block nibbles = (block & 15) + (letters & 9);
  std::uint64_t value = detail::big_endian(detail::load<std::uint64_t>(&nibbles));
  value = (value | value >> 4U) & 0x00ff00ff00ff00ff;
  value = (value | value >> 8U) & 0x0000ffff0000ffff;
  count.value_ = static_cast<std::uint32_t>(value | value >> 16U);
  return count;
}

}  // namespace sipauth
