#include "digest/users/record.hpp"

#include <algorithm>
#include <new>

#include "base/hex.hpp"
#include "base/wiped.hpp"

namespace sipauth::detail {
namespace {

constexpr std::size_t md5_bytes = 16;
constexpr std::size_t sha2_bytes = 32;

constexpr unsigned bit_of_hash(Hash hash) { return 1U << static_cast<unsigned>(hash); }
constexpr std::size_t ha1_bytes(Hash hash) { return hash == Hash::md5 ? md5_bytes : sha2_bytes; }

}  // namespace

struct Ha1Access {
  static Ha1 from_bytes(Hash hash, const std::uint8_t* bytes) noexcept {
    return hash == Hash::md5
               ? Ha1(hash, std::span<const std::uint8_t, md5_bytes>(bytes, md5_bytes))
               : Ha1(hash, std::span<const std::uint8_t, sha2_bytes>(bytes, sha2_bytes));
  }
};

Record::Owner Record::of_user(std::string_view realm, std::string_view name,
                              const Ha1Set& secrets) {
  Head head{static_cast<std::uint32_t>(realm.size()), static_cast<std::uint16_t>(name.size()), 0,
            0};
  for (const Hash hash : all_hashes()) {
    if (secrets.find(hash) == nullptr) continue;
    head.hashes = static_cast<std::uint8_t>(head.hashes | bit_of_hash(hash));
    head.secrets_size = static_cast<std::uint8_t>(head.secrets_size + ha1_bytes(hash));
  }
  void* memory = ::operator new(head.total_size());
  Owner record(new (memory) Record(head));
  char* out = std::ranges::copy(name, static_cast<char*>(memory) + sizeof head).out;
  out = std::ranges::copy(realm, out).out;
  for (const Hash hash : all_hashes()) {
    const Ha1* ha1 = secrets.find(hash);
    const std::string_view hex = ha1 != nullptr ? ha1->hex() : "";
    for (std::size_t at = 0; at < hex.size(); at += 2)
      *out++ = static_cast<char>(hex_value(hex[at]) * 16 + hex_value(hex[at + 1]));
  }
  return record;
}

void Record::Free::operator()(Record* record) const noexcept {
  wipe(record, record->head_.total_size());
  ::operator delete(record);
}

bool Record::has(Hash hash) const noexcept { return (head_.hashes & bit_of_hash(hash)) != 0; }

Ha1 Record::ha1(Hash hash) const noexcept {
  const char* at = text() + head_.name_size + head_.realm_size;
  for (const Hash earlier : all_hashes()) {
    if (earlier < hash && has(earlier)) at += ha1_bytes(earlier);
  }
  return Ha1Access::from_bytes(hash, reinterpret_cast<const std::uint8_t*>(at));
}

Ha1Set Record::secrets() const noexcept {
  Ha1Set secrets;
  for (const Hash hash : all_hashes()) {
    if (has(hash)) secrets.add(ha1(hash));
  }
  return secrets;
}

}  // namespace sipauth::detail
