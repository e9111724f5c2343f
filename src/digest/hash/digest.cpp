#include "sipauth/digest.hpp"

#include <sodium/crypto_verify_16.h>

#include "base/bytes.hpp"
#include "base/hex.hpp"

namespace sipauth {
namespace {

// Lower-cases A to F and nothing else, without a branch on the data.
detail::Block folded(const char* hex) {
  const auto block = detail::load<detail::Block>(hex);
  return block | (detail::within(block, 'A', 'F') & 0x20);
}

template <std::size_t size>
void write_digits(std::span<const std::uint8_t, size> bytes, char* out) {
  const auto digits = [](detail::Block nibbles) {
    constexpr std::uint8_t to_letters = 'a' - '0' - 10;
    return nibbles + '0' + (detail::within(nibbles, 10, 15) & to_letters);
  };
  for (std::size_t at = 0; at < size; at += sizeof(detail::Block)) {
    const auto block = detail::load<detail::Block>(&bytes[at]);
    const detail::Block high = digits(block >> 4);
    const detail::Block low = digits(block & 15);
    detail::store(
        __builtin_shufflevector(high, low, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23),
        out + 2 * at);
    detail::store(__builtin_shufflevector(high, low, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29,
                                          14, 30, 15, 31),
                  out + 2 * at + 16);
  }
}

}  // namespace

Digest::Digest(std::span<const std::uint8_t, 16> bytes) noexcept : size_(32) {
  write_digits(bytes, digits_.data());
}

Digest::Digest(std::span<const std::uint8_t, 32> bytes) noexcept : size_(64) {
  write_digits(bytes, digits_.data());
}

std::optional<Digest> Digest::from_hex(std::string_view hex) noexcept {
  std::optional<Digest> digest;
  if ((hex.size() == 32 || hex.size() == 64) && detail::is_hex(hex)) {
    digest.emplace();
    for (std::size_t at = 0; at < hex.size(); at += sizeof(detail::Block))
      detail::store(folded(&hex[at]), &digest->digits_[at]);
    digest->size_ = static_cast<std::uint8_t>(hex.size());
  }
  return digest;
}

bool Digest::matches(std::string_view hex) const noexcept {
  if (size_ == 0 || hex.size() != size_) return false;
  // libsodium is much the slower for each byte, so it gets the differences laid over each other.
  detail::Block difference{};
  for (std::size_t at = 0; at < size_; at += sizeof difference)
    difference |= detail::load<detail::Block>(&digits_[at]) ^ folded(&hex[at]);
  constexpr std::array<unsigned char, crypto_verify_16_BYTES> none{};
  return crypto_verify_16(reinterpret_cast<const unsigned char*>(&difference), none.data()) == 0;
}

}  // namespace sipauth
