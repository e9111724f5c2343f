#include "sipauth/nonce_count.hpp"

#include "support/hex.hpp"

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
  // Most of a count is leading zeros.
  text.remove_prefix(text.starts_with("000000") ? 6 : 0);
  if (!detail::is_hex(text)) return std::nullopt;
  for (const char digit : text) count.value_ = count.value_ << 4U | detail::hex_value(digit);
  return count;
}

}  // namespace sipauth
