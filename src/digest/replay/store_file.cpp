#include "digest/replay/store_file.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <cerrno>

#include "os/error.hpp"
#include "os/file.hpp"
#include "os/random.hpp"

namespace sipauth::detail {
namespace {

using BootId = std::array<char, 36>;

constexpr std::array<char, 16> store_magic = {"sipauth-replay"};
// The version, and the word size, on which a mutex's layout depends.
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

Result<BootId> this_boot() {
  const auto text = read_file("/proc/sys/kernel/random/boot_id", 64);
  if (!text) return text.error();
  BootId boot{};
  text->view().copy(boot.data(), boot.size());
  return boot;
}

using Opened = Result<std::unique_ptr<StoreFile>>;

// Works on one file, whose lock is held.
struct Opener {
  const std::filesystem::path& path;
  int file;
  BootId boot;
  std::size_t capacity;

  [[nodiscard]] Opened fill(const TableShape& shape) const {
    const std::size_t size = sizeof(FileHeader) + shape.bytes();
    const FileHeader header{.capacity = capacity, .generation = random_word({}) | 1U, .boot = boot};
    // The header goes first, so that a kill at any point leaves a file that we know as ours. The
    // space is claimed now, as a full disk would later be a SIGBUS.
    if (pwrite(file, &header, sizeof header, 0) != sizeof header ||
        (errno = posix_fallocate(file, 0, static_cast<off_t>(size))) != 0) {
      const Error error = errno_error("cannot write " + path.string());
      unlink(path.c_str());
      return error;
    }
    auto memory = Mapping::create(size, file);
    if (!memory) return memory.error();
    Table::create(memory->bytes().data() + sizeof header, shape, header.generation);
    header_of(*memory).current = header.generation;
    return std::make_unique<StoreFile>(std::move(*memory), shape);
  }

  // Null if the file was no good, and has been taken out of the way.
  [[nodiscard]] Opened adopt(std::size_t size, StoreFile::Capacity wanted) const {
    auto memory = Mapping::create(std::max(size, sizeof(FileHeader)), file);
    if (!memory) return memory.error();
    FileHeader& header = header_of(*memory);
    if (header.magic != store_magic) {
      // It may be something else that was named by mistake, so it is kept as it is.
      std::string aside = path.string() + ".damaged";
      while (access(aside.c_str(), F_OK) == 0) aside += '~';
      if (rename(path.c_str(), aside.c_str()) != 0)
        return errno_error("cannot move " + path.string());
      return {nullptr};
    }

    const auto shape = TableShape::for_capacity(header.capacity);
    std::unique_ptr<StoreFile> store;
    if (shape && size == sizeof header + shape->bytes() && header.layout == store_layout &&
        header.boot == boot &&
        (wanted == StoreFile::Capacity::any || header.capacity == capacity)) {
      store = std::make_unique<StoreFile>(std::move(*memory), *shape);
      if (store->is_current() && store->table().is_intact()) return store;
    }
    header.current = 0;
    if (unlink(path.c_str()) != 0) return errno_error("cannot replace " + path.string());
    return {nullptr};
  }
};

}  // namespace

StoreFile::StoreFile(Mapping memory, const TableShape& shape)
    : memory_(std::move(memory)),
      generation_(header_of(memory_).generation),
      table_(memory_.bytes().data() + sizeof(FileHeader), shape, generation_) {}

bool StoreFile::is_current() const noexcept {
  const FileHeader& header = header_of(memory_);
  return generation_ != 0 && header.current.load(std::memory_order_acquire) == generation_ &&
         header.magic == store_magic;
}

void StoreFile::retire() noexcept { header_of(memory_).current = 0; }

Opened StoreFile::open(const std::filesystem::path& path, std::size_t capacity, Capacity wanted) {
  const auto shape = TableShape::for_capacity(capacity);
  if (!shape) return shape.error();
  const auto boot = this_boot();
  if (!boot) return boot.error();

  for (int tries = 0; tries < 100; ++tries) {
    struct stat status {};
    const auto file = open_locked(path, O_CREAT | O_NOFOLLOW, status);
    if (!file) return file.error();
    // Whoever can write the file can make it forget.
    if ((status.st_mode & S_IWOTH) != 0 || (status.st_uid != geteuid() && status.st_uid != 0)) {
      return Error{Errc::io,
                   path.string() + ": another user owns the file, or anyone may write it"};
    }
    const Opener opener{path, file->get(), *boot, capacity};
    Opened store = status.st_size == 0
                       ? opener.fill(*shape)
                       : opener.adopt(static_cast<std::size_t>(status.st_size), wanted);
    // Closing would not do, as the mapping keeps the lock alive.
    flock(file->get(), LOCK_UN);
    if (!store || *store) return store;
  }
  return Error{Errc::io, path.string() + ": something keeps replacing the file"};
}

}  // namespace sipauth::detail
