#include "digest/aka/milenage_run.hpp"

#include <cryptopp/aes.h>
#include <sodium/utils.h>

#include <algorithm>
#include <span>
#include <string>

#include "base/wiped.hpp"
#include "digest/aka/tokens.hpp"

namespace sipauth::detail {
namespace {

using Bits128 = MilenageRun::Block;

constexpr std::size_t sqn_size = 6;
constexpr std::size_t amf_size = 2;
constexpr std::size_t half_block = 8;

template <CryptoPP::CipherDir direction, typename Cipher>
Cipher* cipher_behind(CryptoPP::BlockCipherFinal<direction, Cipher>* final_class);

// AES::Encryption, but for the one function whose symbol depends on the C++ library. See
// Sha512With256State.
class AesEncryption final : public std::remove_pointer_t<decltype(cipher_behind(
                                static_cast<CryptoPP::AES::Encryption*>(nullptr)))> {
  [[nodiscard]] bool IsForwardTransformation() const override { return true; }
  [[nodiscard]] std::string AlgorithmProvider() const override { return {}; }
};

Bits128 encrypted(const Password& k, Bits128 block) {
  AesEncryption aes;
  aes.SetKey(octets_of(k.bytes()).data(), k.bytes().size());
  aes.ProcessBlock(block.data());
  return block;
}

Bits128 block_of(std::span<const std::uint8_t> bytes) {
  Bits128 block{};
  std::ranges::copy(bytes.first(block.size()), block.begin());
  return block;
}

Bits128 operator^(Bits128 a, const Bits128& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] ^= b[i];
  return a;
}

Bits128 rotated(Bits128 block, std::ptrdiff_t bits) {
  std::rotate(block.begin(), block.begin() + bits / 8, block.end());
  return block;
}

// The most significant byte comes first.
void write_number(std::uint64_t number, std::span<std::uint8_t> to) {
  for (std::size_t i = to.size(); i-- > 0; number >>= 8U) to[i] = static_cast<std::uint8_t>(number);
}

std::uint64_t read_number(std::span<const std::uint8_t> from) {
  std::uint64_t number = 0;
  for (const std::uint8_t byte : from) number = number << 8U | byte;
  return number;
}

template <std::size_t size>
bool is_same_token(const std::array<std::uint8_t, size>& a,
                   const std::array<std::uint8_t, size>& b) {
  return sodium_memcmp(a.data(), b.data(), size) == 0;
}

}  // namespace

MilenageRun::Block::~Block() { wipe(data(), size()); }

Password derive_opc(const Password& k, const Password& op) {
  const Bits128 block = block_of(octets_of(op.bytes()));
  const Bits128 opc = encrypted(k, block) ^ block;
  return Password(chars_of(opc));
}

MilenageRun::MilenageRun(const Milenage& keys, const AkaRand& rand)
    : keys_(keys),
      opc_(block_of(octets_of(keys.opc_.bytes()))),
      temp_(encrypted(keys.k_, block_of(rand) ^ opc_)) {}

// r1 is 64, and c1 is zero.
MilenageRun::Block MilenageRun::out1(Sqn sqn, std::uint16_t amf) const {
  Block in1{};
  write_number(sqn << 16U | amf, std::span(in1).first(half_block));
  write_number(sqn << 16U | amf, std::span(in1).last(half_block));
  return encrypted(keys_.k_, temp_ ^ rotated(in1 ^ opc_, 64)) ^ opc_;
}

// OUT2 to OUT5. r2 to r5 are 0, 32, 64 and 96, and c2 to c5 are 1, 2, 4 and 8.
MilenageRun::Block MilenageRun::out(unsigned number) const {
  const unsigned step = number - 2;
  Block input = rotated(temp_ ^ opc_, static_cast<std::ptrdiff_t>(step) * 32);
  input.back() ^= static_cast<std::uint8_t>(1U << step);
  return encrypted(keys_.k_, input) ^ opc_;
}

// f5 starts OUT2, and f5* starts OUT5.
Sqn MilenageRun::anonymity_key(unsigned number) const {
  const Block block = out(number);
  return read_number(std::span(block).first(sqn_size));
}

AkaSecrets MilenageRun::secrets() const {
  const Block out2 = out(2);
  const Block out3 = out(3);
  const Block out4 = out(4);
  return {.res = Password(chars_of(std::span(out2).last(half_block))),
          .ck = Password(chars_of(out3)),
          .ik = Password(chars_of(out4))};
}

MilenageRun::Autn MilenageRun::make_autn(Sqn sqn, std::uint16_t amf) const {
  Autn autn{};
  write_number(sqn ^ anonymity_key(2), std::span(autn).first(sqn_size));
  write_number(amf, std::span(autn).subspan(sqn_size, amf_size));
  const Block macs = out1(sqn, amf);
  std::ranges::copy(std::span(macs).first(half_block), autn.end() - half_block);
  return autn;
}

std::optional<Sqn> MilenageRun::read_autn(const Autn& autn) const {
  const Sqn sqn = read_number(std::span(autn).first(sqn_size)) ^ anonymity_key(2);
  const auto amf =
      static_cast<std::uint16_t>(read_number(std::span(autn).subspan(sqn_size, amf_size)));
  return is_same_token(make_autn(sqn, amf), autn) ? std::optional(sqn) : std::nullopt;
}

Auts MilenageRun::make_auts(Sqn sqn, std::uint16_t amf) const {
  Auts auts{};
  write_number(sqn ^ anonymity_key(5), std::span(auts).first(sqn_size));
  const Block macs = out1(sqn, amf);
  std::ranges::copy(std::span(macs).last(half_block), auts.end() - half_block);
  return auts;
}

std::optional<Sqn> MilenageRun::read_auts(const Auts& auts) const {
  const Sqn sqn = read_number(std::span(auts).first(sqn_size)) ^ anonymity_key(5);
  return is_same_token(make_auts(sqn), auts) ? std::optional(sqn) : std::nullopt;
}

}  // namespace sipauth::detail
