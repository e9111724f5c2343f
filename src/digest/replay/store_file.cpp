#include "digest/replay/store_file.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "os/random.hpp"

namespace sipauth::detail {
namespace {

constexpr std::array<char, 16> store_magic = {"sipauth-replay"};
// The version, and the word size, on which a mutex's layout depends. The first release
// takes any other layout for damage and replaces the file, so a new one needs a new file name.
constexpr std::uint64_t store_layout = 0x100 | sizeof(void*);

struct alignas(64) FileHeader {
  std::array<char, 16> magic = store_magic;
  std::uint64_t layout = store_layout;
  std::uint64_t capacity = 0;
  std::uint64_t generation = 0;
  /// The generation again while the table is in use. 0 before it is ready, and once retired.
  std::atomic<std::uint64_t> current{0};
  /// After a crash, the disk may hold any older state of the pages.
  BootId boot{};
};

FileHeader& header_of(const Mapping& memory) {
  return *reinterpret_cast<FileHeader*>(memory.bytes().data());
}

// FNV-1a. Every release must arrive at the same number.
std::uint64_t number_of(const BootId& boot) {
  std::uint64_t number = 0xcbf29ce484222325;
  for (const char c : boot) number = (number ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return number;
}

using Opened = Result<std::unique_ptr<StoreFile>>;

// Works on one file, while it is our turn.
struct Opener {
  const StoreFile::Wanted& wanted;
  const StoreFile* previous;
  const SharedFile& file;

  [[nodiscard]] Error in_use(std::string_view difference) const {
    return {Errc::unavailable,
            wanted.path.string() + ": the replay file is in use by a process with another " +
                std::string(difference) + "; give each its own file, or share Redis"};
  }

  // What all who use the file at one time must have in common. The order is part of the format.
  [[nodiscard]] Result<void> join() const {
    const std::array<std::pair<std::string_view, std::uint64_t>, 3> topics = {
        {{"boot id", number_of(wanted.host.boot)},
         {"file layout", store_layout},
         {"PID namespace", wanted.host.pid_namespace}}};
    std::uint8_t topic = 0;
    for (const auto& [name, value] : topics) {
      const auto agrees = file.agrees_on(topic++, value);
      if (!agrees) return agrees.error();
      if (!*agrees) return in_use(name);
    }
    return {};
  }

  [[nodiscard]] Opened fill(const TableShape& shape) const {
    const std::size_t size = sizeof(FileHeader) + shape.bytes();
    const FileHeader header{
        .capacity = wanted.capacity, .generation = random_word({}) | 1U, .boot = wanted.host.boot};
    // The header goes first, so that a kill at any point leaves a file that we know as ours.
    if (const auto made = file.allocate(std::as_bytes(std::span(&header, 1)), size); !made)
      return made.error();
    auto memory = file.map(size);
    if (!memory) return memory.error();
    Table::create(memory->bytes().data() + sizeof header, shape, header.generation);
    header_of(*memory).current = header.generation;
    return std::make_unique<StoreFile>(std::move(*memory), shape, file.id());
  }

  // Null if the file was no good, and has been taken out of the way.
  [[nodiscard]] Opened adopt() const {
    auto memory = file.map(std::max(file.size(), sizeof(FileHeader)));
    if (!memory) return memory.error();
    FileHeader& header = header_of(*memory);
    if (header.magic != store_magic) {
      // It may be something else that was named by mistake, so it is kept as it is.
      if (const auto moved = file.set_aside(".damaged"); !moved) return moved.error();
      return {nullptr};
    }

    const bool is_foreign = header.layout != store_layout || header.boot != wanted.host.boot;
    // The first release does not join(). But a file that appeared while we ran is no leftover, and
    // its maker would answer a replacement with another, for ever.
    if (is_foreign && previous != nullptr && previous->id() != file.id() &&
        file.size() >= sizeof header) {
      return in_use(header.layout != store_layout ? "file layout" : "boot id");
    }

    const auto shape = TableShape::for_capacity(header.capacity);
    // For the same reason, a running store takes any capacity.
    const bool fits = shape && file.size() == sizeof header + shape->bytes() &&
                      (previous != nullptr || header.capacity == wanted.capacity);
    std::unique_ptr<StoreFile> store;
    if (fits && !is_foreign) {
      store = std::make_unique<StoreFile>(std::move(*memory), *shape, file.id());
      if (store->is_current() && store->table().is_intact()) return store;
    }
    header.current = 0;
    if (const auto removed = file.remove(); !removed) return removed.error();
    return {nullptr};
  }
};

}  // namespace

StoreFile::StoreFile(Mapping memory, const TableShape& shape, SharedFile::Id id)
    : memory_(std::move(memory)),
      id_(std::move(id)),
      generation_(header_of(memory_).generation),
      table_(memory_.bytes().data() + sizeof(FileHeader), shape, generation_) {}

bool StoreFile::is_current() const noexcept {
  const FileHeader& header = header_of(memory_);
  return generation_ != 0 && header.current.load(std::memory_order_acquire) == generation_ &&
         header.magic == store_magic;
}

void StoreFile::retire() noexcept { header_of(memory_).current = 0; }

Opened StoreFile::open(const Wanted& wanted, const StoreFile* previous) {
  const auto shape = TableShape::for_capacity(wanted.capacity);
  if (!shape) return shape.error();

  for (int tries = 0; tries < 100; ++tries) {
    // Whoever can write the file can make it forget, so this refuses one that others can.
    const auto file = SharedFile::open(wanted.path);
    if (!file) return file.error();
    const Opener opener{wanted, previous, *file};
    if (const auto joined = opener.join(); !joined) return joined.error();
    Opened store = file->size() == 0 ? opener.fill(*shape) : opener.adopt();
    if (!store || *store) return store;
  }
  return Error{Errc::io, wanted.path.string() + ": something keeps replacing the file"};
}

}  // namespace sipauth::detail
