#include "digest/phones/memory.hpp"

#include <sodium/crypto_shorthash_siphash24.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <string>

#include "base/bytes.hpp"
#include "base/text.hpp"
#include "digest/phones/roster.hpp"
#include "os/file.hpp"
#include "os/random.hpp"
#include "os/shared_file.hpp"

namespace sipauth::detail {
namespace {

constexpr std::array<char, 16> phones_magic = {"sipauth-phones"};
constexpr std::uint64_t phones_version = 1;
constexpr std::uint64_t most_phones = 50'000'000;

// What each PhoneMemory::Table takes for a phone. The first has a third to spare, so that both of a
// user's lines are seldom full.
constexpr std::array<std::size_t, 5> bytes_per_phone = {12, 10, 4, 4, 1};

using HashKey = std::array<std::uint8_t, crypto_shorthash_siphash24_KEYBYTES>;

std::uint64_t siphash(const void* bytes, std::size_t size, const HashKey& key) {
  std::array<std::uint8_t, crypto_shorthash_siphash24_BYTES> hash;
  crypto_shorthash_siphash24(hash.data(), static_cast<const std::uint8_t*>(bytes), size,
                             key.data());
  return load<std::uint64_t>(hash.data());
}

struct PhonesHeader {
  std::array<char, 16> magic = phones_magic;
  std::uint64_t version = phones_version;
  std::uint64_t capacity = 0;
  HashKey key{};
  std::array<std::uint64_t, 2> check{};

  [[nodiscard]] std::array<std::uint64_t, 2> right_check() const {
    return {siphash(this, offsetof(PhonesHeader, check), key), 0};
  }
};
static_assert(sizeof(PhonesHeader) == sizeof(Line));

std::size_t lines_for(std::uint64_t capacity, std::size_t bytes_each) {
  return static_cast<std::size_t>(capacity * bytes_each / sizeof(Line) + 1);
}

std::size_t size_for(std::uint64_t capacity) {
  return std::accumulate(bytes_per_phone.begin(), bytes_per_phone.end(), sizeof(PhonesHeader),
                         [&](std::size_t sum, std::size_t each) {
                           return sum + lines_for(capacity, each) * sizeof(Line);
                         });
}

PhonesHeader new_header(const PhonesOptions& options) {
  PhonesHeader header{.capacity = options.capacity};
  fill_random(options.random, std::as_writable_bytes(std::span(header.key)));
  header.check = header.right_check();
  return header;
}

Result<Mapping> map_whole(const SharedFile& file) {
  return file.map(std::max(file.size(), sizeof(PhonesHeader)));
}

}  // namespace

PhoneMemory::PhoneMemory(Mapping memory) noexcept : memory_(std::move(memory)) {
  const auto header = load<PhonesHeader>(memory_.bytes().data());
  key_ = header.key;
  Line* next = reinterpret_cast<Line*>(memory_.bytes().data()) + 1;
  for (std::size_t i = 0; i < tables_.size(); ++i) {
    tables_[i] = {next, lines_for(header.capacity, bytes_per_phone[i])};
    next += tables_[i].size();
    // Has the system provide each page now, so that traffic does not make the process grow.
    for (std::size_t at = 0; at < tables_[i].size(); at += 4096 / sizeof(Line))
      (void)tables_[i][at].words[0].load();
  }
}

// Errc::not_understood for something else, and Errc::malformed for damage. The tables that
// strangers write need no check: what is no entry there is taken for a free word, or soon replaced.
Result<PhoneMemory> PhoneMemory::adopt(Result<Mapping> memory, std::size_t size) {
  if (!memory) return memory.error();
  const auto header = load<PhonesHeader>(memory->bytes().data());
  if (header.magic != phones_magic) return Error{Errc::not_understood, "this is no phones file"};
  if (header.version != phones_version)
    return Error{Errc::malformed, "the phones file is damaged, or of another version"};
  if (header.check == header.right_check() && header.capacity <= most_phones &&
      size == size_for(header.capacity)) {
    PhoneMemory whole(std::move(*memory));
    if (Roster(whole.table(Table::phones)).is_intact() &&
        Roster(whole.table(Table::neighbours)).is_intact()) {
      return whole;
    }
  }
  return Error{Errc::malformed, "the phones file is damaged"};
}

Result<PhoneMemory> PhoneMemory::open(const std::filesystem::path& path) {
  std::error_code failure;
  if (std::filesystem::file_size(path, failure) == 0 || failure)
    return Error{Errc::not_found,
                 path.string() + ": " + (failure ? failure.message() : "it is empty")};
  const auto file = SharedFile::open(path);
  if (!file) return file.error();
  return naming_file(path, adopt(map_whole(*file), file->size()));
}

Result<PhoneMemory> PhoneMemory::create(const PhonesOptions& options) {
  if (options.capacity == 0 || options.capacity > most_phones) {
    return Error{Errc::invalid_argument,
                 "the memory holds from 1 to " + std::to_string(most_phones) + " phones"};
  }
  const PhonesHeader header = new_header(options);
  const std::size_t size = size_for(options.capacity);
  if (options.file.empty()) {
    auto memory = Mapping::create(size);
    if (!memory) return memory.error();
    std::memcpy(memory->bytes().data(), &header, sizeof header);
    return PhoneMemory(std::move(*memory));
  }

  for (int tries = 0; tries < 100; ++tries) {
    const auto file = SharedFile::open(options.file);
    if (!file) return file.error();
    if (file->size() == 0) {
      const auto made = file->allocate(std::as_bytes(std::span(&header, 1)), size);
      return made ? adopt(file->map(size), size) : made.error();
    }
    auto memory = naming_file(options.file, adopt(map_whole(*file), file->size()));
    if (memory) return memory;
    // Something else may have been named by mistake, so that is kept.
    const bool is_foreign = memory.error().code == Errc::not_understood;
    if (!is_foreign && memory.error().code != Errc::malformed) return memory;
    if (const auto gone = is_foreign ? file->set_aside(".damaged") : file->remove(); !gone)
      return gone.error();
    if (options.log) {
      options.log("sipauth: " + printable(memory.error().message) +
                  (is_foreign ? "; it is renamed with .damaged" : "; it is replaced") +
                  ", and the phones are learnt anew");
    }
  }
  return Error{Errc::io, options.file.string() + ": something keeps replacing the file"};
}

std::uint64_t PhoneMemory::hash(std::initializer_list<std::string_view> texts) const noexcept {
  std::array<char, 4 * (2 + limits::username)> joined;
  std::size_t size = 0;
  for (const std::string_view text :
       std::span(texts).first(std::min<std::size_t>(texts.size(), 4))) {
    joined[size++] = static_cast<char>(text.size());
    joined[size++] = static_cast<char>(text.size() >> 8U);
    const std::string_view counted = text.substr(0, limits::username);
    copy_short(counted, &joined[size]);
    size += counted.size();
  }
  return siphash(joined.data(), size, key_);
}

}  // namespace sipauth::detail
