#include "digest/server/nonce.hpp"

#include <sodium/crypto_generichash.h>
#include <sodium/crypto_shorthash_siphash24.h>
#include <sodium/crypto_verify_16.h>

#include <algorithm>
#include <cstring>
#include <string>

#include "base/bytes.hpp"
#include "digest/server/keys.hpp"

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
static_assert(text_size == nonce_text_size);
constexpr std::string_view alphabet =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

void put_word(NonceBytes& bytes, std::size_t index, std::uint64_t word) {
  word = big_endian(word);
  std::memcpy(&bytes[8 * index], &word, sizeof word);
}

NonceText encode(const NonceBytes& bytes) {
  NonceText text;
  for (std::size_t group = 0; group < text_size / 4; ++group) {
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < 3; ++i) bits = bits << 8U | bytes[3 * group + i];
    for (std::size_t i = 0; i < 4; ++i) text[4 * group + i] = alphabet[bits >> (18 - 6 * i) & 63U];
  }
  return text;
}

constexpr std::uint32_t not_base64 = ~0U;

// For each place in a group of four characters, what each byte adds to the group's 24 bits.
constexpr auto sextets = [] {
  std::array<std::array<std::uint32_t, 256>, 4> tables{};
  for (std::size_t place = 0; place < tables.size(); ++place) {
    tables[place].fill(not_base64);
    for (std::uint32_t value = 0; value < alphabet.size(); ++value)
      tables[place][static_cast<unsigned char>(alphabet[value])] = value << (18 - 6 * place);
  }
  return tables;
}();

bool decode(std::string_view text, NonceBytes& bytes) {
  if (text.size() != text_size) return false;
  const auto* at = reinterpret_cast<const unsigned char*>(text.data());
  std::uint64_t seen = 0;
  const auto next_48_bits = [&] {
    std::uint64_t bits = 0;
    for (int i = 0; i < 2; ++i, at += 4) {
      const std::uint32_t group =
          sextets[0][at[0]] | sextets[1][at[1]] | sextets[2][at[2]] | sextets[3][at[3]];
      seen |= group;
      bits = bits << 24U | group;
    }
    return bits;
  };
  for (std::size_t word = 0; word < bytes.size() / 8; word += 3) {
    const std::array runs = {next_48_bits(), next_48_bits(), next_48_bits(), next_48_bits()};
    put_word(bytes, word, runs[0] << 16U | runs[1] >> 32U);
    put_word(bytes, word + 1, runs[1] << 32U | runs[2] >> 16U);
    put_word(bytes, word + 2, runs[2] << 48U | runs[3]);
  }
  return seen != not_base64;
}

std::uint64_t get_word(const std::uint8_t* bytes, std::size_t index) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes + 8 * index, sizeof word);
  return big_endian(word);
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

NonceText NonceSigner::sign(const NonceFields& fields, std::string_view binding) const {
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
