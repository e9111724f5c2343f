#include "server/nonce.hpp"

#include <endian.h>
#include <sodium/crypto_generichash.h>
#include <sodium/crypto_shorthash_siphash24.h>
#include <sodium/crypto_verify_16.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "server/keys.hpp"
#include "support/bytes.hpp"

namespace sipauth::detail {
namespace {

constexpr std::uint64_t nonce_version = 1;
constexpr std::size_t fields_size = 32;
constexpr std::uint64_t key_id_mask = 0x3f;
constexpr std::uint64_t time_mask = (std::uint64_t{1} << 44U) - 1;

using NonceBytes = std::array<std::uint8_t, fields_size + sizeof(Mac)>;

// libsodium's base64 runs in constant time, which a public nonce does not need, and takes longer
// than all the rest of this file. 48 bytes leave no spare bits, so a nonce has one spelling.
constexpr std::size_t text_size = sizeof(NonceBytes) / 3 * 4;
constexpr std::string_view alphabet =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

void put_word(NonceBytes& bytes, std::size_t index, std::uint64_t word) {
  word = htobe64(word);
  std::memcpy(&bytes[8 * index], &word, sizeof word);
}

std::string encode(const NonceBytes& bytes) {
  std::string text(text_size, 0);
  for (std::size_t group = 0; group < text_size / 4; ++group) {
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < 3; ++i) bits = bits << 8U | bytes[3 * group + i];
    for (std::size_t i = 0; i < 4; ++i) text[4 * group + i] = alphabet[bits >> (18 - 6 * i) & 63U];
  }
  return text;
}

// Makes each lane one number from its two halves, which hold `bits` bits each.
template <typename Lane>
Block join_halves(Block block, unsigned bits) {
  using Lanes [[gnu::vector_size(16)]] = Lane;
  constexpr unsigned half = 4 * sizeof(Lane);
  const auto lanes = std::bit_cast<Lanes>(block);
  const Lanes low = lanes << half >> half;
  const Lanes high = lanes >> half;
  return std::bit_cast<Block>(std::endian::native == std::endian::little ? low << bits | high
                                                                         : high << bits | low);
}

bool decode(std::string_view text, NonceBytes& bytes) {
  if (text.size() != text_size) return false;
  Block all_known = ~Block{};
  std::array<std::uint64_t, text_size / 8> groups;
  for (std::size_t at = 0; at < text_size; at += sizeof(Block)) {
    const auto block = load<Block>(&text[at]);
    const Block letters = within(block | 0x20, 'a', 'z');
    const Block digits = within(block, '0', '9');
    const auto dashes = std::bit_cast<Block>(block == '-');
    const auto underscores = std::bit_cast<Block>(block == '_');
    all_known &= letters | digits | dashes | underscores;
    const auto small = std::bit_cast<Block>((block & 0x20) != 0);
    const Block sextets = (letters & ((block & 31) - 1 + (small & 26))) | (digits & (block + 4)) |
                          (dashes & 62) | (underscores & 63);
    const Block joined = join_halves<std::uint64_t>(
        join_halves<std::uint32_t>(join_halves<std::uint16_t>(sextets, 6), 12), 24);
    store(joined, &groups[at / 8]);
  }
  // Four groups of 48 bits make three words.
  for (std::size_t half = 0; half < 2; ++half) {
    const std::uint64_t* group = &groups[4 * half];
    put_word(bytes, 3 * half, group[0] << 16U | group[1] >> 32U);
    put_word(bytes, 3 * half + 1, group[1] << 32U | group[2] >> 16U);
    put_word(bytes, 3 * half + 2, group[2] << 48U | group[3]);
  }
  return all_set(all_known);
}

std::uint64_t get_word(const std::uint8_t* bytes, std::size_t index) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes + 8 * index, sizeof word);
  return be64toh(word);
}

const std::uint8_t* bytes_of(std::string_view text) {
  return reinterpret_cast<const std::uint8_t*>(text.data());
}

}  // namespace

NonceSigner::NonceSigner(const KeyRing& ring, std::string_view realm, HeaderKind kind) {
  const std::string context =
      "sipauth nonce " + std::to_string(challenge_status(kind)) + " " + std::string(realm);
  for (const Key& key : KeyRingAccess::keys(ring)) {
    DerivedKeys& derived = keys_.emplace_back();
    crypto_generichash(reinterpret_cast<std::uint8_t*>(&derived), sizeof derived, bytes_of(context),
                       context.size(), key.data(), key.size());
  }
}

Mac NonceSigner::mac_of(const DerivedKeys& keys, const std::uint8_t* fields,
                        std::string_view binding) {
  Mac mac;
  if (binding.empty()) {
    crypto_shorthash_siphashx24(mac.data(), fields, fields_size, keys.nonce.data());
    return mac;
  }
  // libsodium's SipHash takes one buffer, so a binding of any length enters through its own hash.
  NonceBytes input;
  std::memcpy(input.data(), fields, fields_size);
  crypto_shorthash_siphashx24(&input[fields_size], bytes_of(binding), binding.size(),
                              keys.text.data());
  crypto_shorthash_siphashx24(mac.data(), input.data(), input.size(), keys.nonce.data());
  return mac;
}

std::string NonceSigner::sign(const NonceFields& fields, std::string_view binding) const {
  const DerivedKeys& newest = keys_.back();
  NonceBytes bytes;
  put_word(bytes, 0,
           nonce_version << 60U | std::uint64_t{fields.offer.qops.bits} << 58U |
               (newest.id & key_id_mask) << 52U |
               std::uint64_t{fields.offer.algorithms.bits} << 44U |
               (static_cast<std::uint64_t>(fields.expires.time_since_epoch().count()) & time_mask));
  put_word(bytes, 1, fields.ticket.generation);
  put_word(bytes, 2, fields.ticket.serial);
  put_word(bytes, 3, fields.unique);
  std::ranges::copy(mac_of(newest, bytes.data(), binding), &bytes[fields_size]);
  return encode(bytes);
}

bool NonceSigner::open(std::string_view nonce, std::string_view binding,
                       OpenedNonce& out) const noexcept {
  NonceBytes bytes;
  if (!decode(nonce, bytes)) return false;
  const std::uint64_t head = get_word(bytes.data(), 0);
  if (head >> 60U != nonce_version) return false;

  // Key ids are short, so two keys may share one.
  for (std::size_t key = keys_.size(); key-- > 0;) {
    if (((keys_[key].id ^ head >> 52U) & key_id_mask) != 0) continue;
    const Mac mac = mac_of(keys_[key], bytes.data(), binding);
    if (crypto_verify_16(mac.data(), &bytes[fields_size]) != 0) continue;
    out.fields.offer.algorithms.bits = static_cast<std::uint8_t>(head >> 44U);
    out.fields.offer.qops.bits = static_cast<std::uint8_t>(head >> 58U & 3U);
    out.fields.expires = Time(std::chrono::milliseconds(head & time_mask));
    out.fields.ticket = {get_word(bytes.data(), 1), get_word(bytes.data(), 2)};
    out.fields.unique = get_word(bytes.data(), 3);
    out.mac = mac;
    out.key = key;
    return true;
  }
  return false;
}

std::uint64_t NonceSigner::tag(const OpenedNonce& nonce, std::uint32_t nonce_count,
                               std::string_view request) const noexcept {
  const DerivedKeys& keys = keys_[nonce.key];
  NonceBytes input{};
  std::ranges::copy(nonce.mac, input.begin());
  put_word(input, 2, nonce_count);
  crypto_shorthash_siphashx24(&input[fields_size], bytes_of(request), request.size(),
                              keys.text.data());
  std::array<std::uint8_t, crypto_shorthash_siphash24_BYTES> tag;
  crypto_shorthash_siphash24(tag.data(), input.data(), input.size(), keys.tag.data());
  return get_word(tag.data(), 0);
}

}  // namespace sipauth::detail
