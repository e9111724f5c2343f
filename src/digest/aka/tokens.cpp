#include "digest/aka/tokens.hpp"

#include <sodium/utils.h>

#include <algorithm>
#include <array>
#include <vector>

#include "base/hex.hpp"

namespace sipauth::detail {
namespace {

constexpr std::size_t base64_digits(std::size_t bytes) { return (bytes * 4 + 2) / 3; }

// The first `size` bytes of base64 text. Their last digit may also hold bits of the next byte, so a
// group is filled up rather than padded.
template <std::size_t size>
std::optional<std::array<std::uint8_t, size>> leading_bytes(std::string_view text) {
  constexpr std::size_t groups = (size + 2) / 3;
  if (text.size() < base64_digits(size)) return std::nullopt;
  std::array<char, 4 * groups> digits{};
  digits.fill('A');
  text.copy(digits.data(), base64_digits(size));
  // libsodium takes bytes that are not ASCII for digits.
  if (std::ranges::any_of(digits, [](char c) { return static_cast<unsigned char>(c) >= 0x80; }))
    return std::nullopt;

  std::array<std::uint8_t, 3 * groups> decoded{};
  if (sodium_base642bin(decoded.data(), decoded.size(), digits.data(), digits.size(), nullptr,
                        nullptr, nullptr, sodium_base64_VARIANT_ORIGINAL_NO_PADDING) != 0)
    return std::nullopt;
  std::array<std::uint8_t, size> bytes{};
  std::copy_n(decoded.begin(), size, bytes.begin());
  return bytes;
}

}  // namespace

WipedText to_base64(std::string_view bytes) {
  constexpr int variant = sodium_base64_VARIANT_ORIGINAL;
  std::vector<char, WipingAllocator<char>> text(sodium_base64_encoded_len(bytes.size(), variant));
  return WipedText(
      sodium_bin2base64(text.data(), text.size(), octets_of(bytes).data(), bytes.size(), variant));
}

WipedText to_hex(std::string_view bytes) {
  WipedText text;
  for (const std::uint8_t byte : octets_of(bytes)) {
    text.push_back(hex_digit(static_cast<std::uint8_t>(byte >> 4U)));
    text.push_back(hex_digit(static_cast<std::uint8_t>(byte & 15U)));
  }
  return text;
}

std::string to_nonce(const AkaChallenge& challenge) {
  const std::string bytes = std::string(chars_of(challenge.rand)).append(chars_of(challenge.autn));
  return std::string(to_base64(bytes).view());
}

std::optional<AkaChallenge> parse_aka_nonce(std::string_view nonce) {
  const auto bytes = leading_bytes<32>(nonce);
  if (!bytes) return std::nullopt;
  AkaChallenge challenge;
  std::ranges::copy(std::span(*bytes).first<16>(), challenge.rand.begin());
  std::ranges::copy(std::span(*bytes).last<16>(), challenge.autn.begin());
  return challenge;
}

std::optional<Auts> parse_auts(std::string_view text) {
  constexpr std::size_t size = std::tuple_size_v<Auts>;
  if (text.ends_with('=')) text.remove_suffix(1);
  return text.size() == base64_digits(size) ? leading_bytes<size>(text) : std::nullopt;
}

}  // namespace sipauth::detail
