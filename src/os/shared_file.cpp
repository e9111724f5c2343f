#include "os/shared_file.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <cerrno>
#include <cstdio>

#include "os/error.hpp"
#include "os/file.hpp"

namespace sipauth::detail {
namespace {

struct flock byte_range(short type, off_t start, off_t end) {
  struct flock range {};
  range.l_type = type;
  range.l_whence = SEEK_SET;
  range.l_start = start;
  range.l_len = end - start;
  return range;
}

}  // namespace

Result<SharedFile> SharedFile::open(const std::filesystem::path& path) {
  struct stat status {};
  auto file = open_locked(path, O_CREAT | O_NOFOLLOW, status);
  if (!file) return file.error();
  if ((status.st_mode & S_IWOTH) != 0 || (status.st_uid != geteuid() && status.st_uid != 0)) {
    return Error{Errc::io, path.string() + ": another user owns the file, or anyone may write it"};
  }
  return SharedFile(path, std::move(*file), {status.st_dev, status.st_ino},
                    static_cast<std::size_t>(status.st_size));
}

SharedFile::~SharedFile() {
  // Closing would not do, as a mapping keeps the lock alive.
  if (file_) flock(file_.get(), LOCK_UN);
}

// A topic is a range of offsets, and a statement is a read lock on the one byte of it that the
// value picks. A lock elsewhere in the range is a user who disagrees. The file itself is untouched.
Result<bool> SharedFile::agrees_on(std::uint8_t topic, std::uint64_t value) const {
  constexpr off_t width = off_t{1} << 54U;
  const off_t first = topic * width;
  const off_t ours = first + 1 + static_cast<off_t>(value % (width - 2));
  for (struct flock others :
       {byte_range(F_WRLCK, first, ours), byte_range(F_WRLCK, ours + 1, first + width)}) {
    if (fcntl(file_.get(), F_OFD_GETLK, &others) != 0)
      return errno_error("cannot lock " + path_.string());
    if (others.l_type != F_UNLCK) return false;
  }
  struct flock statement = byte_range(F_RDLCK, ours, ours + 1);
  if (fcntl(file_.get(), F_OFD_SETLK, &statement) != 0)
    return errno_error("cannot lock " + path_.string());
  return true;
}

Result<void> SharedFile::allocate(std::span<const std::byte> start, std::size_t size) const {
  if (pwrite(file_.get(), start.data(), start.size(), 0) == std::ssize(start)) {
    errno = posix_fallocate(file_.get(), 0, static_cast<off_t>(size));
    if (errno == 0) return {};
  }
  Error error = errno_error("cannot write " + path_.string());
  unlink(path_.c_str());
  return error;
}

Result<Mapping> SharedFile::map(std::size_t size) const {
  return Mapping::create(size, file_.get());
}

Result<void> SharedFile::remove() const {
  if (unlink(path_.c_str()) != 0) return errno_error("cannot replace " + path_.string());
  return {};
}

Result<void> SharedFile::set_aside(const char* suffix) const {
  std::string aside = path_.string() + suffix;
  while (access(aside.c_str(), F_OK) == 0) aside += '~';
  if (rename(path_.c_str(), aside.c_str()) != 0)
    return errno_error("cannot move " + path_.string());
  return {};
}

}  // namespace sipauth::detail
